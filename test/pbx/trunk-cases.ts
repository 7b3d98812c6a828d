// The calls that trunks.test.ts places, with serve up and with serve down.
import { expect } from '@jest/globals';
import { beepGroups } from '../lab/audio.js';
import type { Call as Leg } from '../lab/phone.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, ROUTINES, type Script } from './installation.js';
import type { Scene } from './scene.js';
import { TRANSFERS } from './steps.js';

export const dial = (targets: string, options = '', seconds = 20) =>
  `Dial(${targets},${seconds},${options}${ROUTINES})`;
const WITH_KEYS = 'B(callreel-dial^s^1)b(callreel-leg^chain^1(callreel-keys^s^1))';
export const PLAIN = { in: [dial('<agent>', 't')], out: [dial('<customer>', 'T')] };

export type Play = (scene: Scene) => Promise<{ outside: Leg; check?: (call) => void }>;

/** The hook has acted if the outside party heard none of the keys, and the agent heard the beeps. */
export async function pay(scene: Scene, outside: Leg, agent: Leg) {
  await scene.takePayment(outside, agent);
  expect({ keys: outside.keysHeard, beeps: beepGroups(agent.heard()) }).toEqual({ keys: '', beeps: [1, 2] });
  return { outside };
}

/** The call is paused, and a stranger's resume code leaves it so. */
export async function tryToResume(scene: Scene, customer: Leg, stranger: Leg) {
  await sleep(300);
  await stranger.press('#3');
  await sleep(300);
  await scene.tellSecret(customer, stranger);
  return {
    outside: customer,
    check: (call) => expect(call.recording.pauses).toMatchObject([{ resumedBy: null }]),
  };
}

const payInbound: Play = async (scene) => {
  const { customer, agent } = await scene.inbound();
  await sleep(300);
  return pay(scene, customer, agent);
};

/** The agent pauses and hangs up, and the dialplan goes on to the party called `outsider`. */
const pauseThenMeetOutsider: Play = async (scene) => {
  const { customer, agent } = await scene.inbound();
  await scene.talk(customer, agent);
  await scene.pauseByKeys(customer, agent);
  await agent.hangup();
  return tryToResume(scene, customer, await scene.answer('outsider'));
};

export const CASES: Record<string, [Script, Play]> = {
  'an inbound call': [
    { dialplan: PLAIN },
    async (scene) => ({
      ...(await payInbound(scene)),
      check: (call) => {
        const [trunk, agent] = [scene.endpoint('customer'), scene.endpoint('agent')];
        expect(call).toMatchObject({
          direction: 'inbound',
          trunk,
          agents: [agent],
          abandoned: false,
          to: { number: 'in' },
        });
        expect(call.waitMs).toBeGreaterThan(50);
        expect(call.waitMs).toBeLessThan(1000);
      },
    }),
  ],
  "an outbound call whose caller id is the site's own by then": [
    { dialplan: { out: ['Set(CALLERID(num)=5550000)', ...PLAIN.out] } },
    async (scene) => {
      const { customer, agent } = await scene.outbound();
      const [trunk, from] = [scene.endpoint('customer'), { number: scene.endpoint('agent') }];
      const check = (call) =>
        expect(call).toMatchObject({ direction: 'outbound', trunk, from, waitMs: null });
      return { ...(await pay(scene, customer, agent)), check };
    },
  ],
  ...Object.fromEntries(
    ['', '/n'].flatMap((option): [string, [Script, Play]][] => [
      [
        `a queue member Local${option}`,
        [
          {
            queue: [`Local/member@<here>${option}`],
            dialplan: { in: ['Answer()', `Queue(<here>,${ROUTINES})`], member: PLAIN.in },
          },
          payInbound,
        ],
      ],
      [
        `an outbound route through Local${option}`,
        [
          { dialplan: { out: [dial(`Local/route@<here>${option}`)], route: PLAIN.out } },
          async (scene) => {
            const { customer, agent } = await scene.outbound();
            await sleep(300);
            const check = (call) =>
              expect(call).toMatchObject({
                trunk: scene.endpoint('customer'),
                agents: [scene.endpoint('agent')],
              });
            return { ...(await pay(scene, customer, agent)), check };
          },
        ],
      ],
      [
        `a stranger behind Local${option} has no keys`,
        [
          {
            cast: { outsider: {} },
            dialplan: {
              in: [dial('<agent>', 'g'), dial(`Local/away@<here>${option}`)],
              away: [dial('<outsider>')],
            },
          },
          pauseThenMeetOutsider,
        ],
      ],
    ]),
  ),
  ...Object.fromEntries(
    Object.entries(TRANSFERS).map(([kind, transfer]): [string, [Script, Play]] => [
      `a transfer, ${kind}`,
      [
        { cast: { second: {} }, dialplan: { ...PLAIN, 2: [dial('<second>')] } },
        async (scene) => {
          const { customer, agent } = await scene.outbound();
          const second = await transfer(scene, 'agent', agent, '2', 'second');
          await sleep(300);
          await scene.pauseByKeys(customer, second);
          await scene.resumeByKeys(customer, second);
          return { outside: customer };
        },
      ],
    ]),
  ),
  'a customer who is handed to the colleague who called the agent': [
    { cast: { second: {} }, dialplan: PLAIN },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await agent.hold();
      const second = scene.dial('second', 'in');
      expect(await agent.attendedTransfer(await scene.answer('agent'))).toBe(200);
      await sleep(300);
      return pay(scene, customer, second);
    },
  ],
  ...Object.fromEntries(
    Object.entries({
      'B() and b()': [[], [], ROUTINES],
      'the Gosub routines': [[INBOUND], [OUTBOUND], LEG],
    }).flatMap(([style, [inbound, outbound, options]]): [string, [Script, Play]][] => [
      [
        `an agent after an external number that does not answer has the keys, with ${style}`,
        [
          {
            cast: { outsider: {} },
            dialplan: {
              in: [...inbound, ...outbound, `Dial(<outsider>,1,${options})`, `Dial(<agent>,20,${options})`],
            },
          },
          payInbound,
        ],
      ],
      [
        `a second external number after one that answered has no keys, with ${style}`,
        [
          {
            cast: { outsider: {} },
            dialplan: {
              in: [
                ...inbound,
                `Dial(<agent>,20,g${options})`,
                ...outbound,
                `Dial(<outsider>,20,g${options})`,
                `Dial(<outsider>,20,${options})`,
              ],
            },
          },
          async (scene) => {
            const { customer, agent } = await scene.inbound();
            await scene.talk(customer, agent);
            await scene.pauseByKeys(customer, agent);
            await agent.hangup();
            const first = await scene.answer('outsider');
            await sleep(200);
            await first.hangup();
            return tryToResume(scene, customer, await scene.answer('outsider'));
          },
        ],
      ],
    ]),
  ),
  'a stranger who was dialled with no routine has no keys': [
    { cast: { outsider: {} }, dialplan: { in: [dial('<agent>', 'g'), 'Dial(<outsider>)'] } },
    pauseThenMeetOutsider,
  ],
  'nor has one who was dialled so behind a Local channel with the hook': [
    {
      cast: { outsider: {} },
      dialplan: { in: [dial('<agent>', 'g'), dial('Local/away@<here>/n')], away: ['Dial(<outsider>)'] },
    },
    pauseThenMeetOutsider,
  ],
  'a desk phone that rings beside a mobile has the keys': [
    { cast: { outsider: {} }, dialplan: { in: [dial('<outsider>&<agent>')] } },
    payInbound,
  ],
  'a mobile that runs callreel-keys is an agent': [
    {
      cast: { agent: { isTrunk: true } },
      dialplan: { in: [`Dial(<agent>,20,${WITH_KEYS})`] },
    },
    async (scene) => ({
      ...(await payInbound(scene)),
      check: (call) => expect(call.agents).toEqual([scene.endpoint('agent')]),
    }),
  ],
  'a caller on a trunk whom the dialplan sends out with callreel-outbound has no keys': [
    { cast: { agent: { isTrunk: true } } },
    async (scene) => {
      const { customer, agent: stranger } = await scene.outbound();
      await stranger.press('#1');
      await scene.talk(customer, stranger);
      return {
        outside: customer,
        check: (call) => expect(call).toMatchObject({ agents: [], recording: { pauses: [] } }),
      };
    },
  ],
  'an agent who calls in from a mobile and runs callreel-keys calls out as an agent': [
    { cast: { agent: { isTrunk: true } }, dialplan: { out: ['Gosub(callreel-keys,s,1)', ...PLAIN.out] } },
    async (scene) => {
      const { customer, agent } = await scene.outbound();
      return {
        ...(await pay(scene, customer, agent)),
        check: (call) => expect(call.direction).toBe('outbound'),
      };
    },
  ],
  'click-to-call for an agent on a mobile': [
    {
      cast: { agent: { isTrunk: true } },
      dialplan: { ...PLAIN, mobile: [`Dial(<agent>,20,${WITH_KEYS})`] },
    },
    async (scene) => {
      await scene.originate({ Channel: `Local/mobile@${scene.name}`, Context: scene.name, Exten: 'out' });
      const agent = await scene.answer('agent');
      const customer = await scene.answer('customer');
      await sleep(300);
      await scene.talk(customer, agent);
      await agent.press('#1');
      // With serve down, the key is passed on through the Local channel.
      await sleep(300);
      await scene.tellSecret(customer, agent);
      const check = (call) =>
        expect(call).toMatchObject({ trunk: scene.endpoint('customer'), agents: [scene.endpoint('agent')] });
      return { outside: customer, check };
    },
  ],
  'a callback': [
    { dialplan: PLAIN },
    async (scene) => {
      const { name: Context } = scene;
      await scene.originate({
        Channel: `PJSIP/${scene.endpoint('customer')}`,
        Context,
        Exten: 'in',
        CallerID: scene.endpoint('customer'),
      });
      const customer = await scene.answer('customer');
      const agent = await scene.answer('agent');
      return {
        ...(await pay(scene, customer, agent)),
        check: (call) => expect(call.direction).toBe('outbound'),
      };
    },
  ],
};
