// Dialplans as `callreel dialplan` leaves them: B() and b() on every Dial and Queue, and no Gosub.
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import type { Call as Leg } from '../lab/phone.js';
import { freePort } from '../lab/ports.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, Installation, LEG, OUTBOUND, ROUTINES, type Script } from './installation.js';
import type { Scene } from './scene.js';
import { AFTER_A_CRASH, TRANSFERS, note, scenesWithServeDown } from './steps.js';

const dial = (targets: string, options = '', seconds = 20) =>
  `Dial(${targets},${seconds},${options}${ROUTINES})`;
const WITH_KEYS = 'B(callreel-dial^s^1)b(callreel-leg^chain^1(callreel-keys^s^1))';
const PLAIN = { in: [dial('<agent>', 't')], out: [dial('<customer>', 'T')] };

type Play = (scene: Scene) => Promise<{ outside: Leg; check?: (call) => void }>;

/** The hook has acted if the outside party heard none of the keys, and the agent heard the beeps. */
async function pay(scene: Scene, outside: Leg, agent: Leg) {
  await scene.takePayment(outside, agent);
  expect({ keys: outside.keysHeard, beeps: beepGroups(agent.heard()) }).toEqual({ keys: '', beeps: [1, 2] });
  return { outside };
}

/** The call is paused, and a stranger's resume code leaves it so. */
async function tryToResume(scene: Scene, customer: Leg, stranger: Leg) {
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

const CASES: Record<string, [Script, Play]> = {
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

describe.each(labVersions)('roles by endpoint on Asterisk %i', (version) => {
  const installation = new Installation(version);
  installation.files['features.conf'] = 'theirs => *9,self,NoOp';

  const judge = (scene: Scene, { check }: Awaited<ReturnType<Play>>, id: string) =>
    scene.judge(id).then(async ({ call }) => {
      check?.(call);
      expect(call.recording).toMatchObject({ missed: false, excluded: false });
      expect(call.attempts.filter(({ cause }) => cause === 'unreachable')).toEqual([]);
      expect(await scene.allCalls()).toHaveLength(1);
    });

  for (const [name, [script, play]] of Object.entries(CASES)) {
    installation.scene(name, script, async (scene) => {
      const played = await play(scene);
      const id = await scene.onlyId();
      await played.outside.hangup();
      await judge(scene, played, id);
    });
  }

  installation.scene(
    "a call between two phones is not listed, and the called phone inherits the admin's features",
    {
      cast: { second: {} },
      dialplan: {
        2: ['Set(__DYNAMIC_FEATURES=theirs)', dial('<second>', 'U(<here>-answered)')],
      },
      contexts: { '<here>-answered': { s: [note('features', '${DYNAMIC_FEATURES}'), 'Return()'] } },
    },
    async (scene) => {
      const agent = scene.begin('agent', '2');
      await scene.answer('second');
      expect(await scene.noted('features')).toMatch(/#theirs$/);
      await sleep(1500);
      await agent.hangup();
      expect(await scene.allCalls()).toEqual([]);
    },
  );

  installation.scene(
    'an agent who stays off hook begins a call for each customer, and none for a colleague',
    {
      cast: { second: {} },
      dialplan: { out: [dial('<customer>', 'g'), dial('<second>', 'g'), dial('<customer>')] },
    },
    async (scene) => {
      const { customer, agent } = await scene.outbound();
      const talk = await scene.talk(customer, agent);
      await scene.pauseByKeys(customer, agent);
      await customer.hangup();
      const colleague = await scene.answer('second');
      await scene.tellSecret(colleague, agent);
      await colleague.hangup();
      const next = await scene.answer('customer');
      const nextTalk = await scene.talk(next, agent, 300);
      await next.hangup();
      const calls = await scene.allCalls();
      expect(calls.map(({ attempts }) => attempts.length)).toEqual([1, 1]);
      await scene.judge(calls[0].id, [talk]);
      await scene.judge(calls[1].id, [nextTalk]);
    },
  );

  installation.scene(
    'a 302 that Asterisk follows without the dialplan is recorded',
    { cast: { customer: { endpoint: { redirect_method: 'uri_core' } } }, dialplan: PLAIN },
    async (scene) => {
      const agent = scene.begin('agent', 'out');
      const Contact = `<sip:moved@127.0.0.1:${scene.phones.customer.port}>`;
      (await scene.phones.customer.incoming()).reject(302, 'Moved Temporarily', { Contact });
      const customer = await scene.answer('customer');
      await agent.answered;
      await scene.talk(customer, agent, 300);
      await scene.pauseByKeys(customer, agent);
      await scene.resumeByKeys(customer, agent);
      const { call } = await scene.end(customer);
      expect(call).toMatchObject({ trunk: scene.endpoint('customer'), recording: { missed: false } });
    },
  );

  describe('with serve down', () => {
    // One PBX for all the scenes would have more trunks than the setting takes.
    const own = new Installation(version);
    const sceneWithServeDown = scenesWithServeDown(own);
    for (const [name, [script, play]] of Object.entries(CASES)) {
      // On Debian's 22 only serve can cure the voice that a new stream loses.
      const cast = Object.entries({ customer: {}, agent: {}, ...script.cast }).map(([role, part], index) => [
        role,
        { ...part, firstSequence: 5000 + 5000 * index },
      ]);
      sceneWithServeDown(name, { ...script, cast: Object.fromEntries(cast) }, async (scene) => {
        const played = await play(scene);
        await played.outside.hangup();
        return async () => judge(scene, played, await scene.onlyId());
      });
    }
    describe('afterwards', () => {
      test('nothing is left on the PBX', () => own.expectNothingLeft(AFTER_A_CRASH));
    });
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});

describe.each(labVersions)('with no trunks, on Asterisk %i', (version) => {
  const installation = new Installation(version, { TRUNKS: 'none' });
  const cast = { outsider: {} };

  installation.scene(
    'the routines alone say who has the keys',
    {
      cast,
      dialplan: {
        in: [
          INBOUND,
          dial('<agent>', 'g'),
          OUTBOUND,
          dial('<outsider>', 'g'),
          dial('<outsider>', 'g'),
          INBOUND,
          dial('<agent>'),
        ],
      },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.pauseByKeys(customer, agent);
      await agent.hangup();
      for (let turn = 0; turn < 2; turn++) {
        const stranger = await scene.answer('outsider');
        await tryToResume(scene, customer, stranger);
        await stranger.hangup();
      }
      await scene.resumeByKeys(customer, await scene.answer('agent'));
      await scene.end(customer);
    },
  );

  installation.scene('callreel-dial begins no call', { dialplan: PLAIN }, async (scene) => {
    const { customer } = await scene.inbound();
    await sleep(1500);
    expect([await scene.recorders(), await scene.allCalls()]).toEqual([0, []]);
    await customer.hangup();
  });
});

describe.each(labVersions)('an IAX2 trunk on Asterisk %i', (version) => {
  // The PBX is its own carrier. The far end of each call has no routines, and is listed as missed.
  const installation = new Installation(version, { TRUNKS: 'iax-*' }, async ({ files }) => {
    const port = await freePort();
    files['iax.conf'] = `[general]\nbindport = ${port}\nbindaddr = 127.0.0.1\ndisallow = all\nallow = ulaw
[iax-carrier]\ntype = friend\nhost = 127.0.0.1\nport = ${port}\nusername = iax-carrier\ncontext = iax\n`;
  });
  const inbound = installation.stage({
    dialplan: { in: ['Dial(IAX2/iax-carrier/100)'] },
    contexts: { iax: { 100: PLAIN.in } },
  });
  const outbound = installation.stage({
    dialplan: { out: [dial('IAX2/iax-carrier/200')] },
    contexts: { iax: { 200: ['Dial(<customer>)'] } },
  });

  test('is recorded and paused in both directions', async () => {
    for (const name of ['res_crypto', 'chan_iax2']) await installation.pbx.cli(`module load ${name}.so`);
    for (const [direction, scene] of Object.entries({ inbound, outbound })) {
      const { customer, agent } = await scene[direction]();
      await sleep(300);
      await pay(scene, customer, agent);
      await customer.hangup();
      const [recorded] = (await scene.allCalls()).filter(({ recording }) => !recording.missed);
      const { call } = await scene.judge(recorded.id);
      expect(call).toMatchObject({ direction, trunk: 'iax-carrier', attempts: [{ outcome: 'answered' }] });
    }
  });
});
