import { statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups, readSln, tone, toneMs } from '../lab/audio.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, LEG, Installation } from './installation.js';
import { SECRET_HZ, TALK_MS } from './scene.js';

const direct = { endpoint: { direct_media: true } };

describe.each(labVersions)('media on Asterisk %i', (version) => {
  const installation = new Installation(version);
  const hasLostVoiceFault = () => installation.pbx.version >= 22;

  for (const [name, cast] of Object.entries({
    'direct media': { customer: direct, agent: direct },
    'a G.722 agent': { customer: { codec: 'alaw' }, agent: { codec: 'g722' } },
    'a G.722 customer': { customer: { codec: 'g722' } },
    'SIP INFO keys': { agent: { dtmf: 'info' } },
    'in-band keys': { agent: { dtmf: 'inband' } },
  } as const)) {
    for (const direction of ['inbound', 'outbound'] as const) {
      installation.scene(`${name}, ${direction}`, { cast }, async (scene) => {
        const { customer, agent } = await scene[direction]();
        await scene.takePayment(customer, agent);
        await scene.end(customer);
        expect(customer.keysHeard).toBe('');
        expect([customer, agent].map((leg) => beepGroups(leg.heard()))).toEqual([
          [1, 2],
          [1, 2],
        ]);
      });
    }
  }

  installation.scene(
    'direct media, with an agent who has no feature hook',
    { cast: { customer: direct, agent: direct }, dialplan: { in: [INBOUND, 'Dial(<agent>)'] } },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.takePayment(customer, agent);
      await scene.end(customer);
    },
  );

  installation.scene(
    '15% packet loss',
    { cast: { customer: { loss: 0.15 }, agent: { loss: 0.15 } } },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent, TALK_MS / 2);
      await scene.pauseByKeys(customer, agent);
      await agent.press('#3');
      await sleep(300);
      await scene.talk(customer, agent, TALK_MS / 2);
      const { call } = await scene.end(customer);
      expect(call.recording.pauses).toHaveLength(1);
      expect(call.recording.suspect).toBeNull();
    },
  );

  const foreign = { dialplan: { in: ['MixMonitor(<here>.sln)', INBOUND, `Dial(<agent>,20,${LEG})`] } };

  installation.scene("someone else's MixMonitor goes on through our pause", foreign, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.takePayment(customer, agent);
    await scene.command('pause');
    await scene.command('pause');
    await scene.tellSecret(customer);
    expect(await scene.recorders()).toBe(1);
    await scene.end(customer);

    const file = join(installation.pbx.dir, `spool/monitor/${scene.name}.sln`);
    await until('the other recorder to close its file', () => statSync(file).size > 40_000);
    expect(toneMs(readSln(file), SECRET_HZ)).toBeGreaterThan(400);
  });

  installation.scene(
    'a voice lost behind a foreign audiohook makes the recording suspect',
    foreign,
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      agent.restartStream({ sequence: 10_000 });
      agent.say(tone(2000));
      await sleep(3000);
      const { call, right } = await scene.end(customer);

      expect(toneMs(right, 2000) < 200).toBe(hasLostVoiceFault());
      expect(call.recording.suspect).toEqual(
        hasLostVoiceFault() ? expect.stringContaining('inside party') : null,
      );
      const isLogged = installation.app.logs.some(
        ({ callId, msg }) => callId === call.id && /suspect/.test(msg),
      );
      expect(isLogged).toBe(hasLostVoiceFault());
    },
  );

  installation.scene('a voice lost with no event to announce it comes back', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    agent.restartStream({ sequence: 10_000, keepsSsrc: true });
    await sleep(6000);
    await scene.talk(customer, agent);
    const { call } = await scene.end(customer);
    expect(call.recording.pauses).toEqual([]);
    expect(call.recording.suspect !== null).toBe(hasLostVoiceFault());
  });

  installation.scene('a recorder that someone else stops is started again', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await sleep(300);
    await installation.pbx.cli(`mixmonitor stop ${await scene.channel('customer')}`);
    expect(await scene.recorders()).toBe(0);
    await until('a new recorder', () => scene.recorders(), { intervalMs: 1000, timeoutMs: 15_000 });
    await scene.talk(customer, agent);
    await scene.end(customer);
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX, and Asterisk has not complained', () =>
      installation.expectNothingLeft());
  });
});
