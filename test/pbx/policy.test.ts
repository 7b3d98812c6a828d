import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups, decodeMp3, tone, toneMs } from '../lab/audio.js';
import { sleep, until } from '../lab/wait.js';
import { postgres, s3, useServers } from '../store/servers.js';
import { INBOUND, LEG, Installation } from './installation.js';
import { LOST_AT_RESUME_MS } from './scene.js';
import { AFTER_A_CRASH } from './steps.js';

useServers(async () => {});
const setups = labVersions.map((version, index) => ({
  version,
  store: index === 0 ? 'SQLite' : 'PostgreSQL and S3',
}));

describe.each(setups)('pause policy on Asterisk $version, with $store', ({ version, store }) => {
  const installation = new Installation(
    version,
    { LONG_PAUSE_SECONDS: '1', PAUSE_LIMIT_SECONDS: '3' },
    async ({ app }) => {
      if (store === 'SQLite') return;
      Object.assign(app.settings, s3.settings(await s3.createBucket()), {
        DATABASE_URL: await postgres.createDatabase(),
      });
    },
  );
  const trail = async (id: string) =>
    (await installation.app.api(`/v1/audit?callId=${id}`)).body.items
      .filter(({ action }) => action !== 'sign' && action !== 'download')
      .reverse()
      .map(({ action, actor }) => `${action} ${actor}`);

  const agents = { 'a hook': {}, 'no hook': { dialplan: { in: [INBOUND, 'Dial(<agent>,20)'] } } };
  for (const [kind, script] of Object.entries(agents)) {
    installation.scene(
      `a lock holds against the limit and the keys of an agent with ${kind}`,
      script,
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        const { body } = await scene.command('pause?lock=true');
        expect(body.recording).toMatchObject({ state: 'paused', pauses: [{ locked: true }] });
        for (const keys of ['#1', '#3']) {
          await scene.tellSecret(customer, agent);
          await agent.press(keys);
          await scene.tellSecret(customer, agent);
        }
        await sleep(3500);
        await scene.tellSecret(customer, agent);
        // The agent has paused the call too.
        await scene.command('resume?force=true');
        await scene.talk(customer, agent, LOST_AT_RESUME_MS);
        await scene.pauseByKeys(customer, agent);
        await scene.resumeByKeys(customer, agent);

        const { call } = await scene.end(customer);
        expect(beepGroups(agent.heard())).toEqual([1, 1, 1, 2, 1, 2]);
        expect(call.recording.pauses).toMatchObject([{ locked: true, long: true }, { locked: false }]);
        const name = scene.endpoint('agent');
        expect(await trail(call.id)).toEqual([
          'pause admin',
          'resume admin',
          `pause ${name}`,
          `resume ${name}`,
        ]);
      },
    );
  }

  const ivr = [
    INBOUND,
    'Answer()',
    'Read(digit,,1)',
    'Gosub(callreel-resume,s,1)',
    `Dial(<agent>,20,${LEG})`,
  ];
  installation.scene('a lock holds against the resume routine', { dialplan: { in: ivr } }, async (scene) => {
    const customer = scene.begin('customer', 'in');
    await customer.answered;
    await sleep(600);
    await scene.command('pause?lock=true');
    await customer.press('5');
    const agent = await scene.answer('agent');
    await scene.tellSecret(customer, agent);
    await scene.command('resume');
    await scene.talk(customer, agent, LOST_AT_RESUME_MS);
    await scene.end(customer);
  });

  installation.scene(
    'the limit resumes with the tone, and the report has the paused time',
    {},
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      await scene.command('pause');
      await scene.tellSecret(customer, agent);
      const id = await scene.id();
      await until('the limit', async () => (await installation.app.call(id)).recording.state === 'recording');
      await scene.talk(customer, agent, LOST_AT_RESUME_MS);

      const [pause] = (await scene.end(customer)).call.recording.pauses;
      expect([customer, agent].map((leg) => beepGroups(leg.heard()).join())).toEqual(['1,2', '1,2']);
      expect(pause).toMatchObject({ long: true, resumedBy: { actor: 'pause-limit' } });
      const pausedMs = Date.parse(pause.endedAt) - Date.parse(pause.startedAt);
      expect(pausedMs).toBeGreaterThan(2800);
      const itsRow = async () =>
        (await installation.app.api('/v1/reports/pauses')).body.agents.find(
          (row) => row.agent === scene.endpoint('agent'),
        );
      expect(await until('the report', itsRow)).toMatchObject({ pauses: 1, pausedMs, longPauses: 1 });
    },
  );

  // Asterisk is told to expect RFC 4733, so it takes these tones for audio, as it does behind some gateways.
  const inBand = { cast: { customer: { dtmf: 'inband', endpoint: { dtmf_mode: 'rfc4733' } } } } as const;
  installation.scene('digits keyed in band with no pause are not in the MP3', inBand, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    customer.say(tone(2000));
    await customer.press('159');
    await scene.talk(customer, agent);
    const { call } = await scene.end(customer);

    const keyMs = (samples) => [697, 770, 852, 1209, 1336, 1477].map((hz) => toneMs(samples, hz));
    expect(Math.min(...keyMs(agent.heard()))).toBeGreaterThan(0);
    expect(keyMs((await decodeMp3(await installation.app.mp3(call.id))).left)).toEqual(Array(6).fill(0));
  });

  const away = installation.stage();
  describe('afterwards', () => {
    test('a lock holds with the controller dead', async () => {
      const { customer, agent } = await away.inbound();
      await away.talk(customer, agent);
      await away.command('pause?lock=true');
      await sleep(700);
      await installation.app.stop('SIGKILL');
      await agent.press('#3');
      await away.tellSecret(customer, agent);
      await installation.app.start();
      await away.end(customer);
      expect(beepGroups(customer.heard())).toEqual([1, 1]);
    });

    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});
