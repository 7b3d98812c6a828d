import { afterAll, describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { Callreel } from '../lab/callreel.js';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { Proxy } from '../lab/proxy.js';
import { seededRandom } from '../lab/random.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, Rig } from './rig.js';

/** What Asterisk says of a recorder that meets its fence, a tone cut short by a hangup, and a dropped link. */
const FENCED_OR_CUT_OFF =
  /Unable to open file|Cannot open|Playback failed|Abnormal .Gosub.callreel-key|web ?socket|Broken pipe|stasis-callreel/i;
const NOTICED_WITHIN_MS = 10_000;

describe.each(labVersions)('links to Asterisk %i', (version) => {
  let ari: Proxy, ami: Proxy;
  const rig = new Rig(version, {}, async ({ pbx, app }) => {
    [ari, ami] = await Promise.all([Proxy.to(pbx.httpPort), Proxy.to(pbx.amiPort)]);
    Object.assign(app.settings, { ARI_URL: `http://${LOOPBACK}:${ari.port}`, AMI_PORT: String(ami.port) });
  });
  afterAll(() => [ari, ami].forEach((proxy) => proxy.close()));

  const unhooked = { dialplan: { in: [INBOUND, 'Dial(<agent>)'] } };
  const [resuming, overtaken, pausing] = [rig.stage(), rig.stage(), rig.stage()];
  const [lateResume, latePause] = [rig.stage(unhooked), rig.stage()];

  test('actions held up in a silent AMI link never resume a recording', async () => {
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
    ami.freezeAt(/Action: MixMonitor/i);
    const answers = [resuming.command('resume'), overtaken.command('resume')];
    await sleep(300);
    answers.push(pausing.command('pause'));
    await overtaken.pauseByKeys(second.customer, second.agent);
    await rig.app.untilStatus('/readyz', 503, NOTICED_WITHIN_MS);
    expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([503, 503, 503]);
    expect((await rig.app.call(await pausing.id())).recording.state).toBe('recording');

    ami.thaw();
    await Promise.all([resuming.tellSecret(first.customer), overtaken.tellSecret(second.customer)]);
    await rig.app.untilStatus('/readyz', 200);
    expect(rig.pbx.log()).toMatch(/Cannot open .*outside/);
    await pausing.tellSecret(third.customer);

    await Promise.all(
      [[resuming, first] as const, [overtaken, second] as const, [pausing, third] as const].map(
        async ([scene, legs]) => {
          expect((await rig.app.call(await scene.id())).recording.state).toBe('paused');
          await scene.resumeByKeys(legs.customer, legs.agent);
          expect(await scene.recorders()).toBe(1);
          await scene.end(legs.customer);
        },
      ),
    );
  });

  test('keys held up in a silent ARI link neither resume a recording nor undo a later press', async () => {
    const [first, second] = [await lateResume.inbound(), await latePause.inbound()];
    await lateResume.talk(first.customer, first.agent);
    await lateResume.pauseByKeys(first.customer, first.agent);

    ari.freeze();
    await Promise.all([first.agent.press('#3'), latePause.pauseByKeys(second.customer, second.agent)]);
    await second.agent.press('#3');
    await sleep(300);
    ari.thaw();
    await Promise.all([lateResume.tellSecret(first.customer), latePause.talk(second.customer, second.agent)]);
    expect([first, second].map(({ agent }) => beepGroups(agent.heard()))).toEqual([[1], [1, 2]]);

    ari.freeze();
    await rig.app.untilStatus('/readyz', 503, NOTICED_WITHIN_MS);
    await second.customer.hangup();
    ari.thaw();
    await rig.app.untilStatus('/readyz', 200);
    await lateResume.resumeByKeys(first.customer, first.agent);
    await lateResume.end(first.customer);
    expect((await latePause.judge()).call.recording).toMatchObject({ pauses: [{}], interrupted: false });
  });

  describe('keys, API and hangup racing', () => {
    for (let seed = 1; seed <= 4; seed++) {
      rig.scene(`never leave two recorders, or one after a pause (seed ${seed})`, {}, async (scene) => {
        const random = seededRandom(seed);
        const pick = (...choices) => choices[Math.floor(random() * choices.length)];
        const { customer, agent } = await scene.inbound();
        const post = (
          (id) => (verb) =>
            rig.app.api(`/v1/calls/${id}/${verb}`, 'POST')
        )(await scene.id());
        // A two-key press is released after some 260 ms.
        const storm = () =>
          Promise.all([
            agent.press(pick('#1', '#3')),
            ...Array.from({ length: 6 }, () =>
              sleep(230 + random() * 70).then(() => post(pick('pause', 'resume'))),
            ),
          ]);

        for (let round = 0; round < 3; round++) {
          await storm();
          await sleep(250);
          const { state } = (await rig.app.call(await scene.id())).recording;
          expect(await scene.recorders()).toBe(state === 'recording' ? 1 : 0);
          expect((await post('pause')).status).toBe(200);
          await scene.tellSecret(customer, agent);
          expect(await scene.recorders()).toBe(0);
          await post('resume');
        }
        await scene.talk(customer, agent);
        const [[, ...answers]] = await Promise.all([storm(), sleep(270).then(() => customer.hangup())]);
        expect(answers.filter(({ status }) => status !== 200 && status !== 409)).toEqual([]);
        expect((await scene.judge()).call.recording.interrupted).toBe(false);
      });
    }
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => rig.expectNothingLeft(FENCED_OR_CUT_OFF));

    test('wrong passwords and a PBX that is down give a clear line, 503 and retries', async () => {
      await rig.app.stop();
      const closed = String(await freePort());
      const cases = [
        [
          { ARI_PASSWORD: 'not-it', AMI_PASSWORD: 'not-it' },
          /ARI.*CALLREEL_ARI_PASSWORD/,
          /AMI.*CALLREEL_AMI_PASSWORD/,
        ],
        [
          { ARI_URL: `http://${LOOPBACK}:${closed}`, AMI_PORT: closed },
          /ARI.*ECONNREFUSED/,
          /AMI.*ECONNREFUSED/,
        ],
      ] as const;
      for (const [settings, ...complaints] of cases) {
        const app = await Callreel.beside(rig.pbx, settings);
        await app.start({ waitUntilReady: false });
        await until('both complaints', () => complaints.every((complaint) => complaint.test(app.output)));
        expect((await app.fetch('/readyz')).status).toBe(503);
        expect(app.output).not.toContain('not-it');
        expect(app.output.trim().split('\n')).toHaveLength(app.logs.length);
        expect(await app.stop()).toBe(0);
      }
    });
  });
});
