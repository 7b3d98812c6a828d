import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { hiss, tone, toneMs } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';
import { SECRET_HZ } from './scene.js';
import { AFTER_A_CRASH, note, scenesWithServeDown, transferToPausedBank } from './steps.js';

const TALK_HZ = 700;

describe.each(labVersions)('a file whose length is not clock time, on Asterisk %i', (version) => {
  const installation = new Installation(version);
  const losesVoices = version === 22;
  const suspicionOf = async (scene, leg) => {
    await leg.hangup();
    return (await scene.judge()).call.recording.suspect;
  };

  installation.scene('a mute late in a call with early media keeps the first words', {}, async (scene) => {
    const agent = scene.begin('agent', 'out');
    const customer = await scene.phones.customer.incoming();
    await sleep(3000);
    customer.progress();
    await sleep(1000);
    await Promise.all([customer.answer(), agent.answered]);
    for (let turn = 0; turn < 3; turn++) await scene.talk(customer, agent);
    await installation.pbx.ami('MixMonitorMute', {
      Channel: await scene.channel('customer'),
      Direction: 'both',
      State: '1',
    });
    await scene.tellSecret(customer, agent);
    expect(await suspicionOf(scene, customer)).toBeNull();
  });

  for (const [party, role] of [
    ['outside', 'customer'],
    ['inside', 'agent'],
  ]) {
    installation.scene(
      `the ${role}'s RTP in bunches makes the call suspect, and says why`,
      {},
      async (scene) => {
        const legs = await scene.inbound();
        legs[role].bunch(200);
        // Asterisk 22 drops only about a sixth of it, and less than a second goes unreported.
        await sleep(14_000);
        legs[role].bunch(0);
        await sleep(300);
        await scene.talk(legs.customer, legs.agent);
        expect(await suspicionOf(scene, legs.customer)).toMatch(
          new RegExp(`^the ${party} party's RTP came in bunches[^;]*$`),
        );
      },
    );
  }

  installation.scene('the gaps that a keyed card number leaves do not', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await customer.press('4242424242424242');
    await scene.talk(customer, agent);
    expect(await suspicionOf(scene, customer)).toBeNull();
  });

  installation.scene(
    'nor does an opt-out before anybody speaks',
    {
      dialplan: {
        in: ['Answer()', INBOUND, 'Wait(2)', 'Gosub(callreel-stop,s,1)', `Dial(<agent>,20,${LEG})`],
      },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      for (let turn = 0; turn < 4; turn++) await scene.tellSecret(customer, agent);
      expect(await suspicionOf(scene, customer)).toBeNull();
    },
  );

  /** Gives how much of the leg's next `ms` is in the MP3, and why the call is suspect. */
  async function keptOf(scene, customer, leg, ms: number) {
    leg.say(tone(TALK_HZ));
    await sleep(ms);
    await customer.hangup();
    const { call, left, right } = await scene.expectNoSecretIn(await scene.id());
    return { keptMs: toneMs(leg === customer ? left : right, TALK_HZ), suspect: call.recording.suspect };
  }

  installation.scene(
    'a voice that VOLUME keeps a rollover from curing is reported with that cause',
    {
      cast: { second: {} },
      dialplan: {
        in: [INBOUND, 'Set(VOLUME(RX)=1)', `Dial(<agent>,20,${LEG})`],
        2: [`Dial(<second>,20,${LEG})`],
      },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      const [second] = await Promise.all([scene.answer('second'), agent.blindTransfer('2')]);
      const { keptMs, suspect } = await keptOf(scene, customer, second, 7000);
      if (losesVoices) expect(suspect).toMatch(/^the inside party .* an audiohook such as VOLUME/);
      else expect([keptMs > 6800, suspect]).toEqual([true, null]);
    },
  );

  for (const role of ['customer', 'agent']) {
    installation.scene(
      `a new SSRC from the ${role} that is numbered behind is cured within about a second`,
      {},
      async (scene) => {
        const legs = await scene.inbound();
        await scene.talk(legs.customer, legs.agent);
        legs[role].restartStream({ sequence: 10_000 });
        const { keptMs, suspect } = await keptOf(scene, legs.customer, legs[role], 3000);
        expect(keptMs).toBeGreaterThan(losesVoices ? 1700 : 2800);
        expect(suspect ?? 'none').toMatch(
          keptMs < 1900 ? /sent RTP/ : keptMs > 2100 ? /^none$/ : /^none$|sent RTP/,
        );
      },
    );
  }

  installation.scene('what several new SSRCs lose adds up, and is reported', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    // Over a whole second, so that most of them come long before a check.
    for (let stream = 0; stream < 5; stream++) {
      customer.restartStream({ sequence: 10_000 - 1000 * stream });
      await sleep(2200);
    }
    expect((await suspicionOf(scene, customer)) ?? 'none').toMatch(
      losesVoices ? /^the outside party sent RTP[^;]*$/ : /^none$/,
    );
  });

  installation.scene(
    "a voice that a jitter buffer's first frame makes Asterisk drop is reported",
    {
      cast: { customer: { firstSequence: 50_000 } },
      dialplan: {
        in: [
          'Set(JITTERBUFFER(adaptive)=200,1500,20)',
          INBOUND,
          'Answer()',
          'Wait(1.8)',
          `Dial(<agent>,20,r${LEG})`,
        ],
      },
    },
    async (scene) => {
      const customer = scene.begin('customer', 'in');
      customer.say(tone(TALK_HZ));
      await scene.answer('agent');
      const { keptMs, suspect } = await keptOf(scene, customer, customer, 1000);
      // Whether the buffer's first frame is one of its own making depends on timing.
      expect(suspect ?? 'none').toMatch(keptMs > 2000 ? /^none$/ : /digital silence|dropped the only voice/);
    },
  );

  describe('with serve down', () => {
    const scene = scenesWithServeDown(installation);

    scene(
      'a pause that lasts to the end of a file that grows too fast stays out, and what was on disk stays in',
      { cast: { bank: {} }, dialplan: { 5: [OUTBOUND, `Dial(<bank>,20,${LEG})`] } },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        customer.bunch(100);
        await sleep(2000);
        const bank = await transferToPausedBank(scene, agent);
        customer.say(tone(SECRET_HZ));
        await sleep(6000);
        await customer.hangup();
        expect(toneMs(bank.heard(), SECRET_HZ)).toBeGreaterThan(1000);
        return async () => void (await scene.judge());
      },
    );

    scene('a voice that one new SSRC loses and another brings back is reported', {}, async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      customer.restartStream({ sequence: 10_000 });
      await sleep(2000);
      customer.restartStream({ sequence: 60_000 });
      await sleep(200);
      await scene.talk(customer, agent);
      await customer.hangup();
      return async () => {
        const { call } = await scene.judge();
        expect(call.recording.suspect ?? 'none').toMatch(
          losesVoices ? /^the outside party sent RTP/ : /^none$/,
        );
      };
    });

    scene(
      'a voice that is lost behind a Local queue member is reported',
      {
        cast: { agent: { firstSequence: 60_000 } },
        queue: ['Local/1@<here>/n'],
        dialplan: {
          in: [INBOUND, 'Answer()', note('id', '${CALLREEL_ID}'), `Queue(<here>,${LEG})`],
          1: ['Dial(<agent>)'],
        },
      },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        agent.say(hiss());
        await sleep(1500);
        await scene.pauseByKeys(customer, agent);
        await scene.resumeByKeys(customer, agent);
        await customer.hangup();
        return async () => {
          const { call } = await scene.judge(await scene.noted('id'));
          expect(call.recording.suspect ?? 'none').toMatch(
            losesVoices ? /^the inside party sent RTP/ : /^none$/,
          );
        };
      },
    );
  });

  describe('one at a time', () => {
    const [stalled, killed] = [installation.stage(), installation.stage()];

    test('the talk before a pause survives a stall of Asterisk', async () => {
      const { customer, agent } = await stalled.inbound();
      for (let turn = 0; turn < 4; turn++) await stalled.talk(customer, agent);
      await sleep(1500);
      await stalled.id();
      process.kill(installation.pbx.pid, 'SIGSTOP');
      const answer = await stalled
        .command('pause')
        .finally(() => sleep(4000).then(() => process.kill(installation.pbx.pid, 'SIGCONT')));
      expect(answer.status).toBe(503);
      await installation.app.untilStatus('/readyz', 200);
      expect((await stalled.command('pause')).status).toBe(200);
      await stalled.tellSecret(customer, agent);
      await stalled.end(customer);
    });

    test('a pause in which Asterisk dies lasts until then', async () => {
      const { customer, agent } = await killed.inbound();
      await killed.talk(customer, agent);
      await killed.pauseByKeys(customer, agent);
      await sleep(4000);
      const diedAt = Date.now();
      await installation.pbx.restart();
      const { endedAt, recording } = await installation.app.merged(await killed.id());
      expect(recording.pauses).toMatchObject([{ endedAt }]);
      expect(Math.abs(Date.parse(endedAt) - diedAt)).toBeLessThan(1500);
    });

    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});
