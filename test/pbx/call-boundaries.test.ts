import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups, toneMs } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';
import {
  AFTER_A_CRASH,
  enter,
  expectToHaveHeardSecret,
  note,
  PAYMENT_LINE,
  payOnPaymentLine,
  scenesWithServeDown,
} from './steps.js';

const KEYS = 'Gosub(callreel-keys,s,1)';
const PAUSE = 'Gosub(callreel-pause,s,1)';
const NUMBERS = ['5550001', '5550002', '5550003'];

const dialOut = (number: string) => `Dial(PJSIP/${number}@<here>-customer,20,g${LEG})`;

describe.each(labVersions)('where calls begin and end on Asterisk %i', (version) => {
  const installation = new Installation(version);

  /** Each call holds its own stretch of talk, and none of the others. */
  async function expectOneCallForEachTalk(scene) {
    const calls = await scene.allCalls();
    expect(calls).toHaveLength(scene.talks.length);
    const judged = [];
    for (const [index, talk] of scene.talks.entries()) {
      const { call, left } = await scene.judge(calls[index].id, [talk]);
      expect(scene.talks.filter(({ leftHz }) => toneMs(left, leftHz) > 0)).toEqual([talk]);
      judged.push(call);
    }
    return judged;
  }

  describe('an agent with one customer after another', () => {
    for (const [how, steps] of Object.entries({
      'before each Dial': NUMBERS.flatMap((number) => [OUTBOUND, dialOut(number)]),
      once: [OUTBOUND, ...NUMBERS.map(dialOut)],
      "with the number that the carrier's prefix hides": NUMBERS.flatMap((number) => [
        `Gosub(callreel-outbound,s,1(,${number}))`,
        dialOut(`99${number}`),
      ]),
    })) {
      installation.scene(
        `stays off hook, and runs the outbound routine ${how}`,
        { dialplan: { [NUMBERS[0]]: [...steps, 'Wait(60)'] } },
        async (scene) => {
          const agent = scene.begin('agent', NUMBERS[0]);
          for (const number of NUMBERS) {
            const customer = await scene.answer('customer');
            await agent.answered;
            await scene.talk(customer, agent);
            if (number === NUMBERS[0]) await scene.pauseByKeys(customer, agent);
            await customer.hangup();
          }
          try {
            const calls = await expectOneCallForEachTalk(scene);
            expect(agent.state).toBe('up');
            expect(calls).toMatchObject(
              NUMBERS.map((number, index) => ({
                direction: 'outbound',
                to: { number },
                attempts: [{ outcome: 'answered' }],
                recording: { pauses: index === 0 ? [{ source: 'dtmf' }] : [], suspect: null },
              })),
            );
          } finally {
            await agent.hangup();
          }
        },
      );
    }

    installation.scene(
      'is not held to a pause routine that ran for the first customer',
      { dialplan: { [NUMBERS[0]]: [OUTBOUND, PAUSE, dialOut(NUMBERS[0]), OUTBOUND, dialOut(NUMBERS[1])] } },
      async (scene) => {
        const agent = scene.begin('agent', NUMBERS[0]);
        const first = await scene.answer('customer');
        await scene.tellSecret(first);
        await first.hangup();
        const second = await scene.answer('customer');
        await scene.talk(second, agent);
        await second.hangup();

        expectToHaveHeardSecret(agent);
        const [paused, next] = await scene.allCalls();
        expect((await installation.app.merged(paused.id)).recording.state).toBe('absent');
        expect((await scene.judge(next.id)).call.recording.pauses).toEqual([]);
      },
    );

    installation.scene(
      'is redirected from a paused inbound call to dial a new customer',
      {
        cast: { next: {} },
        dialplan: { [NUMBERS[1]]: [OUTBOUND, `Dial(PJSIP/\${EXTEN}@<here>-next,20,${LEG})`] },
      },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        await scene.pauseByKeys(customer, agent);
        const Channel = await scene.channel('agent');
        await installation.pbx.ami('Redirect', {
          Channel,
          Context: scene.name,
          Exten: NUMBERS[1],
          Priority: '1',
        });
        const next = await scene.answer('next');
        await scene.talk(next, agent);
        await scene.pauseByKeys(next, agent);
        await Promise.all([customer.hangup(), next.hangup()]);

        expect(await expectOneCallForEachTalk(scene)).toMatchObject([
          { direction: 'inbound', from: { number: scene.endpoint('customer') } },
          { direction: 'outbound', to: { number: NUMBERS[1] }, recording: { pauses: [{ source: 'dtmf' }] } },
        ]);
      },
    );
  });

  describe('the routines', () => {
    for (const [direction, extension, caller, callee] of [
      ['inbound', 'in', 'customer', 'agent'],
      ['outbound', 'out', 'agent', 'customer'],
    ]) {
      for (const [from, to] of [
        ['+15550001', '+15550002'],
        ['', '+15550002'],
        ['+15550001', ''],
      ]) {
        const routine = `Gosub(callreel-${direction},s,1(${from},${to}))`;
        installation.scene(
          routine,
          { dialplan: { [extension]: [routine, `Dial(<${callee}>,20,${LEG})`] } },
          async (scene) => {
            const { customer, agent } = await scene[direction]();
            await scene.talk(customer, agent);
            await customer.hangup();
            expect(await expectOneCallForEachTalk(scene)).toMatchObject([
              {
                direction,
                from: { number: from || scene.endpoint(caller) },
                to: { number: to || extension },
              },
            ]);
          },
        );
      }
    }

    installation.scene(
      'a call that begins within a pause routine begins paused',
      { cast: { second: {} }, dialplan: { in: PAYMENT_LINE.toSpliced(2, 0, INBOUND) } },
      async (scene) => {
        const customer = scene.begin('customer', 'in');
        const second = await payOnPaymentLine(scene, customer);
        await scene.talk(customer, second);
        const { call } = await scene.end(customer);
        expect(call.recording).toMatchObject({
          pauses: [{ source: 'dialplan', offsetMs: 0 }],
          suspect: null,
        });
      },
    );

    installation.scene(
      'callreel-stop ends the recording, and the resume key does not bring it back',
      {
        cast: { second: {} },
        dialplan: {
          8: ['Gosub(callreel-stop,s,1)', note('state', '${CALLREEL_STATE}'), `Dial(<second>,20,${LEG})`],
        },
      },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        const [state, second] = await Promise.all([
          scene.noted('state'),
          scene.answer('second'),
          agent.blindTransfer('8'),
        ]);
        await scene.tellSecret(customer, second);
        await second.press('#3');
        await scene.tellSecret(customer, second);
        const { call } = await scene.end(customer);

        expectToHaveHeardSecret(second);
        expect(state).toBe('stopped');
        expect(call.recording).toMatchObject({ stop: { source: 'dialplan' }, suspect: null });
      },
    );
  });

  describe('callreel-keys, with serve down', () => {
    const sceneWithServeDown = scenesWithServeDown(installation);

    async function pay(scene, customer, agent) {
      await scene.pauseByKeys(customer, agent);
      await scene.resumeByKeys(customer, agent);
      await customer.hangup();
      return async () => {
        expectToHaveHeardSecret(agent);
        expect((await scene.judge()).call.recording.pauses).toMatchObject([{ source: 'dtmf' }]);
        expect(await scene.allCalls()).toHaveLength(1);
        expect(customer.keysHeard).toBe('');
        expect(beepGroups(agent.heard())).toEqual([1, 2]);
      };
    }

    sceneWithServeDown(
      'for whoever retrieves a parked call',
      {
        cast: { second: {} },
        dialplan: { 70: ['Set(PARKINGEXTEN=750)', 'Park(,s)'], 71: [KEYS, 'ParkedCall(default,750)'] },
      },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        await agent.blindTransfer('70');
        await sleep(600);
        return pay(scene, customer, await enter(scene, 'second', '71'));
      },
    );

    sceneWithServeDown(
      'for a mobile agent who is dialled as a third party',
      {
        dialplan: {
          in: [INBOUND, OUTBOUND, 'Dial(<agent>,20,b(<here>^mobile^1))'],
          mobile: ['Gosub(callreel-leg,s,1)', KEYS, 'Return()'],
        },
      },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        return pay(scene, customer, agent);
      },
    );
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});
