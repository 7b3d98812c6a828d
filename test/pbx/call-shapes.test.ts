import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups, tone, toneMs } from '../lab/audio.js';
import { HOLD_MUSIC_HZ } from '../lab/pbx.js';
import { ulaw } from '../lab/phone/g711.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';

const PAUSE = 'Gosub(callreel-pause,s,1)';
const RESUME = 'Gosub(callreel-resume,s,1)';

describe.each(labVersions)('call shapes on Asterisk %i', (version) => {
  const menu = ulaw.encode(tone(HOLD_MUSIC_HZ).read(0, 8000));
  const installation = new Installation(version, {}, ({ pbx }) =>
    writeFile(join(pbx.soundsDir, 'menu.ulaw'), menu),
  );

  /** Takes a payment, ends the call, and checks that there was one call and one tone for each press. */
  async function expectPayment(scene, customer, agent) {
    await scene.takePayment(customer, agent);
    const result = await scene.end(customer);
    expect(await scene.calls()).toHaveLength(1);
    expect(result.call.recording.suspect).toBeNull();
    expect([customer, agent].map((leg) => beepGroups(leg.heard()))).toEqual([
      [1, 2],
      [1, 2],
    ]);
    return result;
  }

  const reached = (scene, mark: string) =>
    until(`the dialplan to reach ${mark}`, () => installation.pbx.log().includes(`: ${scene.name} ${mark}`));

  for (const [members, options, inner, isSwallowed] of [
    [['<agent>', '<other>'], LEG, '', true],
    [['Local/1@<here>/n', 'Local/2@<here>/n'], LEG, '', true],
    [['Local/1@<here>/n', 'Local/2@<here>/n'], LEG, LEG, true],
    [['Local/1@<here>/n', 'Local/2@<here>/n'], '', LEG, true],
    [['Local/1@<here>', 'Local/2@<here>'], LEG, '', false],
    [['Local/1@<here>', 'Local/2@<here>'], '', LEG, true],
  ] as const) {
    const where = [options && 'Queue', inner && 'Dial'].filter(Boolean).join(' and ');
    installation.scene(
      `a ring-all queue of ${members[0]}, with the leg routine on ${where}`,
      {
        cast: { other: {} },
        queue: [...members],
        dialplan: {
          in: [INBOUND, 'Answer()', `Queue(<here>,${options})`],
          1: [`Dial(<agent>,20,${inner})`],
          2: [`Dial(<other>,20,${inner})`],
        },
      },
      async (scene) => {
        const customer = scene.begin('customer', 'in');
        (await scene.phones.other.incoming()).ring();
        await sleep(500);
        const agent = await scene.answer('agent');
        await sleep(200);
        await customer.press('#1');
        const { call, right } = await expectPayment(scene, customer, agent);
        expect(toneMs(right, HOLD_MUSIC_HZ)).toBeGreaterThan(300);
        expect([agent.keysHeard, customer.keysHeard]).toEqual(['#1', isSwallowed ? '' : '#1#3']);
        expect(new Set(call.attempts.map(({ outcome }) => outcome))).toEqual(
          new Set(['answered', 'cancelled']),
        );
      },
    );
  }

  installation.scene('hold and unhold, recording and paused', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    const holdAWhile = async (leg, sequence) => {
      await leg.hold();
      await sleep(500);
      leg.restartStream({ sequence });
      await leg.unhold();
    };
    await scene.talk(customer, agent);
    await holdAWhile(agent, 20_000);
    await scene.talk(customer, agent);
    await holdAWhile(customer, 15_000);
    await scene.talk(customer, agent);
    await scene.pauseByKeys(customer, agent);
    await holdAWhile(agent, 10_000);
    await scene.tellSecret(customer, agent);
    await scene.resumeByKeys(customer, agent);
    const { call } = await scene.end(customer);
    expect(call.recording.pauses).toHaveLength(1);
    expect(beepGroups(customer.heard())).toEqual([1, 2]);
  });

  installation.scene(
    'park and retrieve, recording and paused',
    {
      cast: { second: {} },
      dialplan: { 70: ['Set(PARKINGEXTEN=750)', 'Park(,s)'], 71: ['ParkedCall(default,750)'] },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      const passOn = async (leg, role) => {
        await leg.blindTransfer('70');
        await sleep(600);
        const retriever = scene.dial(role, '71');
        await retriever.answered;
        return retriever;
      };
      await scene.talk(customer, agent);
      const second = await passOn(agent, 'second');
      await scene.talk(customer, second);
      await scene.pauseByKeys(customer, second);
      const back = await passOn(second, 'agent');
      await scene.tellSecret(customer, back);
      await scene.resumeByKeys(customer, back);
      await scene.end(customer);
      expect(beepGroups(customer.heard())).toEqual([1, 2]);
    },
  );

  const group = { endpoint: { call_group: 1, pickup_group: 1 } };
  installation.scene('call pickup', { cast: { agent: group, picker: group } }, async (scene) => {
    const customer = scene.begin('customer', 'in');
    (await scene.phones.agent.incoming()).ring();
    await sleep(300);
    const picker = scene.dial('picker', '*8');
    await Promise.all([picker.answered, customer.answered]);
    const { call } = await expectPayment(scene, customer, picker);
    expect(customer.keysHeard).toBe('');
    expect(call.attempts).toMatchObject([{ endpoint: scene.endpoint('agent'), outcome: 'cancelled' }]);
  });

  installation.scene(
    "an IVR with a prompt in the call's own codec, before the agent",
    {
      cast: { agent: { firstSequence: 60_000 } },
      dialplan: {
        in: [INBOUND, 'Answer()', 'Playback(menu)', `Dial(<agent>,20,${LEG})`],
      },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      await scene.pauseByKeys(customer, agent);
      await scene.resumeByKeys(customer, agent);
      const { right } = await scene.end(customer);
      expect(toneMs(right, HOLD_MUSIC_HZ)).toBeGreaterThan(700);
    },
  );

  const payment = [PAUSE, 'Log(NOTICE,<here> ${CALLREEL_STATE})', 'Read(card,,4)', RESUME];
  const payByKeypad = async (scene, customer) => {
    await reached(scene, 'paused');
    await scene.tellSecret(customer);
    await customer.press('4242');
  };
  const ivr = { dialplan: { 9: [...payment, `Dial(<agent>,20,${LEG})`] } };

  installation.scene('a payment IVR between the pause and resume routines', ivr, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    const referring = agent.blindTransfer('9');
    await payByKeypad(scene, customer);
    const back = await scene.answer('agent');
    await referring;
    await scene.talk(customer, back);
    const { call } = await scene.end(customer);
    expect(call.recording.pauses).toMatchObject([{ source: 'dialplan', actor: scene.name }]);
  });

  installation.scene("a payment IVR does not end the agent's own pause", ivr, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.pauseByKeys(customer, agent);
    const referring = agent.blindTransfer('9');
    await payByKeypad(scene, customer);
    const back = await scene.answer('agent');
    await referring;
    await scene.tellSecret(customer, back);
    await scene.resumeByKeys(customer, back);
    const { call } = await scene.end(customer);
    expect(call.recording.pauses).toMatchObject([{ source: 'dtmf' }]);
  });

  installation.scene(
    'a payment IVR on another channel than the recorded one',
    {
      dialplan: {
        in: [INBOUND, 'Dial(Local/9@<here>/n)'],
        9: ['Answer()', 'Wait(0.5)', ...payment, `Dial(<agent>,20,${LEG})`],
      },
    },
    async (scene) => {
      const customer = scene.begin('customer', 'in');
      await payByKeypad(scene, customer);
      const agent = await scene.answer('agent');
      await scene.talk(customer, agent);
      const { call } = await scene.end(customer);
      expect(call.recording.pauses).toMatchObject([{ source: 'dialplan' }]);
    },
  );

  for (const inner of ['', LEG]) {
    installation.scene(
      `an outbound call through a Local channel${inner && ', with the leg routine on both Dials'}`,
      {
        dialplan: { out: [OUTBOUND, `Dial(Local/1@<here>,20,${LEG})`], 1: [`Dial(<customer>,20,${inner})`] },
      },
      async (scene) => {
        const { customer, agent } = await scene.outbound();
        await sleep(200);
        await customer.press('#1');
        await expectPayment(scene, customer, agent);
        expect(agent.keysHeard).toBe('#1');
      },
    );
  }

  describe('afterwards', () => {
    test('nothing is left on the PBX, and Asterisk has not complained', () =>
      installation.expectNothingLeft());
  });
});
