import { expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { FENCED_OR_CUT_OFF, behindProxy } from './behind-proxy.js';
import { INBOUND } from './installation.js';

const NOTICED_WITHIN_MS = 10_000;

for (const version of labVersions) {
  silentAmi(version);
  silentAri(version);
}

function silentAmi(version: number) {
  const { installation, link } = behindProxy(version, 'AMI');
  const [resuming, overtaken, pausing] = [installation.stage(), installation.stage(), installation.stage()];

  test.concurrent(`actions held up in a silent AMI link to ${version} never resume a recording`, async () => {
    const [first, second, third] = [
      await resuming.inbound(),
      await overtaken.inbound(),
      await pausing.inbound(),
    ];
    await Promise.all([
      resuming.talk(first.customer, first.agent).then(() => resuming.command('pause')),
      overtaken.talk(second.customer, second.agent).then(() => overtaken.command('pause')),
      pausing.talk(third.customer, third.agent),
    ]);

    // Everything but the MixMonitor actions gets through, so those are what arrives late.
    link.proxy.freezeAt(/Action: MixMonitor/i);
    const answers = [resuming.command('resume'), overtaken.command('resume')];
    await sleep(300);
    answers.push(pausing.command('pause'));
    await overtaken.pauseByKeys(second.customer, second.agent);
    await installation.app.untilStatus('/readyz', 503, NOTICED_WITHIN_MS);
    expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([503, 503, 503]);
    expect((await installation.app.call(await pausing.id())).recording.state).toBe('recording');

    link.proxy.thaw();
    await Promise.all([resuming.tellSecret(first.customer), overtaken.tellSecret(second.customer)]);
    await installation.app.untilStatus('/readyz', 200);
    expect(installation.pbx.log()).toMatch(/Cannot open .*outside/);
    await pausing.tellSecret(third.customer);

    await Promise.all(
      [[resuming, first] as const, [overtaken, second] as const, [pausing, third] as const].map(
        async ([scene, legs]) => {
          expect((await installation.app.call(await scene.id())).recording.state).toBe('paused');
          await scene.resumeByKeys(legs.customer, legs.agent);
          expect(await scene.recorders()).toBe(1);
          await scene.end(legs.customer);
        },
      ),
    );
    await installation.expectNothingLeft(FENCED_OR_CUT_OFF);
  });
}

function silentAri(version: number) {
  const { installation, link } = behindProxy(version, 'ARI');
  const [lateResume, latePause] = [
    installation.stage({ dialplan: { in: [INBOUND, 'Dial(<agent>)'] } }),
    installation.stage(),
  ];

  test.concurrent(
    `keys held up in a silent ARI link to ${version} neither resume nor undo a later press`,
    async () => {
      const [first, second] = [await lateResume.inbound(), await latePause.inbound()];
      await lateResume.talk(first.customer, first.agent);
      await lateResume.pauseByKeys(first.customer, first.agent);

      link.proxy.freeze();
      await Promise.all([first.agent.press('#3'), latePause.pauseByKeys(second.customer, second.agent)]);
      await second.agent.press('#3');
      await sleep(300);
      link.proxy.thaw();
      await Promise.all([
        lateResume.tellSecret(first.customer),
        latePause.talk(second.customer, second.agent),
      ]);
      expect([first, second].map(({ agent }) => beepGroups(agent.heard()))).toEqual([[1], [1, 2]]);

      link.proxy.freeze();
      await installation.app.untilStatus('/readyz', 503, NOTICED_WITHIN_MS);
      await second.customer.hangup();
      link.proxy.thaw();
      await installation.app.untilStatus('/readyz', 200);
      await lateResume.resumeByKeys(first.customer, first.agent);
      await lateResume.end(first.customer);
      expect((await latePause.judge()).call.recording).toMatchObject({ pauses: [{}], interrupted: false });

      link.proxy.freeze();
      expect(await installation.app.untilAlerts('link_down')).toMatchObject([
        { detail: expect.stringMatching(/^ARI is down/) },
      ]);
      link.proxy.thaw();
      await installation.app.untilAlerts('link_down', false);
      await installation.app.untilStatus('/readyz', 200);
      await installation.expectNothingLeft(FENCED_OR_CUT_OFF);
    },
  );
}
