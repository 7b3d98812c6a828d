import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { toneSpans } from '../lab/audio.js';
import type { Call as Leg } from '../lab/phone.js';
import { sleep, until } from '../lab/wait.js';
import { Installation, type Script } from '../pbx/installation.js';
import type { Scene } from '../pbx/scene.js';
import { AFTER_A_CRASH, TRANSFERS, note, scenesWithServeDown } from '../pbx/steps.js';
import { FreePbx, RECORDING_CHECK, check, trunkGlobals } from './stand-in.js';

const DID = '5000';
const MOBILE = '07700900104';
const DEAD_TRUNK = "endpoint 'dead' was not found|Unable to create channel of type";
const ring = (role: string) => `Dial(<${role}>,20,b(func-apply-sipheaders^s^1))`;
const trunk = (role: string) => `Dial(<${role}>,20,\${DIAL_TRUNK_OPTIONS}b(func-apply-sipheaders^s^1,(1)))`;
const ON_TRUNK = { isTrunk: true };
/** As on a DAHDI group or ENUM: only the dialplan says that this party is outside. */
const UNKNOWN_TRUNK = { isTrunk: false };
const inbound = (policy: string, ...rest: string[]) => ({ [DID]: [check('in', DID, policy), ...rest] });
const viaQueue = (route: string, extension: string): Script => ({
  queue: ['Local/101@<here>/n'],
  dialplan: {
    ...inbound(route, 'Answer()', 'Queue(<here>)'),
    101: [check('exten', '101', extension), ring('agent')],
  },
});
/** The extension sends its calls to a mobile, which `list` has on its Follow Me list or not. */
const toMobile = (extension: string, list: string, agent = ON_TRUNK): Script => ({
  cast: { agent },
  dialplan: {
    ...inbound(
      'force',
      `Set(DB(AMPUSER/${extension}/followme/grplist)=${list})`,
      check('exten', extension, 'dontcare'),
      `Dial(Local/${MOBILE}@<here>/n,20)`,
    ),
    [MOBILE]: [check('out', MOBILE, 'force'), trunk('agent')],
  },
});

type Play = (scene: Scene) => Promise<() => Promise<void>>;

const beepsIn = (leg: Leg) => toneSpans(leg.heard(), 440).filter(({ fromMs, toMs }) => toMs - fromMs > 150);

/** serve is ready a moment before it has stored the calls that it missed. */
const untilListed = (scene: Scene, count = 1) =>
  until('the calls to be listed', async () => (await scene.allCalls()).length >= count);

const onlyCall = async (scene: Scene) => {
  await untilListed(scene);
  const calls = await scene.allCalls();
  expect(calls).toHaveLength(1);
  return (await scene.judge(calls[0].id)).call;
};

const payment =
  (agentOf = (scene: Scene) => scene.endpoint('agent')): Play =>
  async (scene) => {
    const { customer, agent } = await scene.inbound(DID);
    await sleep(200);
    await scene.takePayment(customer, agent);
    await customer.hangup();
    return async () =>
      expect(await onlyCall(scene)).toMatchObject({
        direction: 'inbound',
        from: { number: scene.endpoint('customer') },
        to: { number: DID },
        agents: [agentOf(scene)],
        recording: { pauses: [{ agent: agentOf(scene) }] },
      });
  };

const unrecorded =
  (why?: 'excluded' | 'missed', place: 'inbound' | 'outbound' = 'inbound'): Play =>
  async (scene) => {
    const { customer } = await scene[place](DID);
    expect([await scene.recorders('customer'), await scene.recorders('agent')]).toEqual([0, 0]);
    if (why) await untilListed(scene);
    else await sleep(600);
    await customer.hangup();
    const recording = { missed: why === 'missed', excluded: why === 'excluded' };
    return async () => expect(await scene.allCalls()).toMatchObject(why ? [{ recording }] : []);
  };

const strangerCannotPause: Play = async (scene) => {
  const { customer, agent: stranger } = await scene.inbound(DID);
  await sleep(200);
  await stranger.press('#1');
  await sleep(300);
  await scene.talk(customer, stranger);
  await customer.hangup();
  return async () => expect(await onlyCall(scene)).toMatchObject({ agents: [], recording: { pauses: [] } });
};

/** FreePBX has no recording check on an inbound route that was never saved on its own page. */
const UNCHECKED_ROUTE = `Set(__FROM_DID=${DID})`;

const UNRECORDED: [string, Script, Play][] = [
  ["Don't Care is excluded", viaQueue('dontcare', 'dontcare'), unrecorded('excluded')],
  ['Never is excluded', { dialplan: inbound('never', ring('agent')) }, unrecorded('excluded')],
  [
    'an outbound call with No is excluded',
    { dialplan: { [DID]: [check('out', DID, 'no'), trunk('customer')] } },
    unrecorded('excluded', 'outbound'),
  ],
  [
    'a call that no recording check saw is missed',
    { dialplan: { [DID]: [ring('agent')] } },
    unrecorded('missed'),
  ],
];

const FLOWS: [string, Script, Play][] = [
  ['Force on the route', { dialplan: inbound('force', ring('agent')) }, payment()],
  ['Force on the route and on a member of its queue', viaQueue('force', 'force'), payment()],
  ['Force on a member of the queue alone', viaQueue('dontcare', 'force'), payment()],
  ['a Follow Me mobile has the keys', toMobile('104', `104-${MOBILE}#`), payment(() => '104')],
  [
    'Force on an extension, behind a route with no recording check',
    { dialplan: { [DID]: [check('exten', DID, 'force'), ring('agent')] } },
    payment(),
  ],
  [
    "Force on a queue's member, behind a route with no recording check",
    {
      queue: ['Local/101@<here>/n'],
      dialplan: {
        [DID]: [UNCHECKED_ROUTE, check('q', '400', 'dontcare'), 'Answer()', 'Queue(<here>)'],
        101: [check('exten', '101', 'force'), ring('agent')],
      },
    },
    payment(),
  ],
  [
    'Force on an extension, behind such a route from an unknown endpoint',
    {
      cast: { customer: UNKNOWN_TRUNK },
      dialplan: { [DID]: [UNCHECKED_ROUTE, check('exten', '101', 'force'), ring('agent')] },
    },
    payment(),
  ],
  [
    "a mobile that is an extension's own device has the keys",
    {
      cast: { agent: ON_TRUNK },
      dialplan: inbound('force', check('exten', '106', 'dontcare'), ring('agent')),
    },
    payment(() => '106'),
  ],
  [
    'an internal call with Force',
    {
      cast: { customer: { isTrunk: false } },
      dialplan: { [DID]: [check('exten', '101', 'force'), ring('agent')] },
    },
    unrecorded(),
  ],
  ['a party to whom the call is forwarded cannot pause', toMobile('105', '105'), strangerCannotPause],
  ['nor can one on an unknown endpoint', toMobile('105', '105', UNKNOWN_TRUNK), strangerCannotPause],
  [
    "FreePBX's periodic beep is heard by both",
    { dialplan: { [DID]: ['Set(MIXMON_BEEP=B(2))', check('in', DID, 'force'), ring('agent')] } },
    async (scene) => {
      const { customer, agent } = await scene.inbound(DID);
      const haveHeardTwo = () => [customer, agent].every((leg) => beepsIn(leg).length >= 2);
      await until('two beeps', haveHeardTwo, { intervalMs: 500 });
      await scene.takePayment(customer, agent);
      await customer.hangup();
      return async () => void (await onlyCall(scene));
    },
  ],
  [
    'an outbound call fails over from a dead trunk to one that FreePBX dials without a routine',
    {
      cast: { down: ON_TRUNK },
      dialplan: {
        [MOBILE]: [
          check('out', MOBILE, 'force'),
          'Set(CALLERID(num)=555)',
          note('cdr', '${CDR(userfield)} ${CDR(recordingfile)}'),
          'Dial(PJSIP/dead,20,${DIAL_TRUNK_OPTIONS}b(func-apply-sipheaders^s^1,(1)))',
          trunk('down'),
          'Dial(<customer>,20,${DIAL_TRUNK_OPTIONS})',
        ],
      },
    },
    async (scene) => {
      const refused = scene.phones.down.incoming().then((leg) => leg.reject(503));
      const [{ customer, agent }] = await Promise.all([scene.outbound(MOBILE), refused]);
      await scene.takePayment(customer, agent);
      await customer.hangup();
      return async () => {
        const { id, ...call } = await onlyCall(scene);
        expect(call).toMatchObject({
          direction: 'outbound',
          from: { number: scene.endpoint('agent') },
          to: { number: MOBILE },
          attempts: [{ endpoint: 'dead', cause: 'unreachable' }, { sipCode: 503 }, { sipCode: 200 }],
        });
        expect(await scene.noted('cdr')).toBe(`${id} callreel-recording-in-reel${id.slice(2, 6)}-${id}.mp3`);
      };
    },
  ],
  [
    'Never stops a recording, and a later Force begins another call',
    {
      cast: { private: {} },
      dialplan: {
        ...inbound('force', check('exten', '105', 'never'), ring('private')),
        101: [check('exten', '101', 'force'), note('cdr', '${CDR(userfield)}'), ring('agent')],
      },
    },
    async (scene) => {
      const customer = scene.begin('customer', DID);
      const first = await scene.answer('private');
      await scene.tellSecret(customer, first);
      const [agent] = await Promise.all([scene.answer('agent'), first.blindTransfer('101')]);
      await sleep(200);
      await scene.takePayment(customer, agent);
      await customer.hangup();
      return async () => {
        await untilListed(scene, 2);
        await scene.expectNoSecretInAnyCall();
        const calls = await scene.allCalls();
        expect(calls).toHaveLength(2);
        const { id } = calls.find(({ agents }) => agents.includes(scene.endpoint('agent')));
        await scene.judge(id);
        expect(await scene.noted('cdr')).toBe(id);
      };
    },
  ],
];

/** Pauses by the agent's name, and expects the pause to be theirs. */
async function pauseByApi(scene: Scene, app: Installation['app'], agent: string, ...legs: [Leg, Leg]) {
  await sleep(300);
  await scene.talk(...legs);
  expect((await app.api(`/v1/endpoints/${agent}/pause`, 'POST')).status).toBe(200);
  await scene.tellSecret(...legs);
  await legs[0].hangup();
  await scene.expectNoSecretInAnyCall();
  expect((await scene.judge()).call.recording.pauses).toMatchObject([{ source: 'api', agent }]);
}

function withModule(version: number, settings = {}): Installation {
  return new Installation(version, { TRUNKS: 'none', ...settings }, async ({ app, pbx }) => {
    app.startPbx = async ({ files, endpoints }) => {
      const freePbx = new FreePbx(pbx.etcDir);
      const trunks = endpoints.filter(({ name, isTrunk }) => isTrunk ?? name.endsWith('-customer'));
      freePbx.state.globals = trunkGlobals('dead', ...trunks.map(({ name }) => name));
      await app.run('pbx-config', '--out', pbx.etcDir);
      await freePbx.run('install');
      const main = {
        'extensions.conf': await freePbx.reload(RECORDING_CHECK + files['extensions.conf']),
        'cdr.conf': '[general](+)\nenable = yes',
        'ari.conf': '#include ari_additional_custom.conf',
        'features.conf': '#include features_applicationmap_custom.conf',
        'manager.conf': '#include manager_custom.conf',
        'musiconhold.conf': '#include musiconhold_custom.conf',
      };
      await pbx.start({ endpoints, files: { ...files, ...main } });
    };
  });
}

describe.each(labVersions)("the module's dialplan, on Asterisk %i", (version) => {
  const installation = withModule(version);

  describe('with serve up', () => {
    for (const [name, script, play] of [...FLOWS, ...UNRECORDED])
      installation.scene(name, script, async (scene) => (await play(scene))());

    installation.scene(
      'a Follow Me mobile is paused as its extension',
      toMobile('107', `${MOBILE}#`),
      async (scene) => {
        const { customer, agent } = await scene.inbound(DID);
        await pauseByApi(scene, installation.app, '107', customer, agent);
      },
    );

    const toSecond = {
      cast: { second: {} },
      dialplan: {
        ...inbound('force', ring('agent')),
        102: [check('exten', '102', 'force'), ring('second')],
        park: ['Park(,s)'],
        fetch: [check('exten', '102', 'force'), 'ParkedCall()'],
      },
    };
    installation.scene('a pause after an attended transfer names the agent', toSecond, async (scene) => {
      const { customer, agent } = await scene.inbound(DID);
      const second = await TRANSFERS['attended by REFER'](scene, 'agent', agent, '102', 'second');
      await pauseByApi(scene, installation.app, scene.endpoint('second'), customer, second);
    });

    installation.scene('a pause after parking names the agent', toSecond, async (scene) => {
      const { customer, agent } = await scene.inbound(DID);
      await scene.talk(customer, agent);
      expect(await agent.blindTransfer('park')).toBe(200);
      await until('the call to be parked', async () =>
        /PJSIP/.test(await installation.pbx.cli('parking show default')),
      );
      const second = scene.dial('second', 'fetch');
      await second.answered;
      await pauseByApi(scene, installation.app, scene.endpoint('second'), customer, second);
    });
  });

  // A round's verdicts must be in before the next stops serve, and Jest plays eight scenes at once.
  describe.each([...FLOWS.keys()].filter((index) => index % 8 === 0))(
    'with serve down, from flow %i',
    (first) => {
      const sceneWithServeDown = scenesWithServeDown(installation);
      for (const flow of FLOWS.slice(first, first + 8)) sceneWithServeDown(...flow);
    },
  );

  describe('afterwards', () => {
    test("nothing is left, and FreePBX's recorder has not run", async () => {
      await installation.expectNothingLeft(new RegExp(`${AFTER_A_CRASH.source}|${DEAD_TRUNK}`, 'i'));
      expect(existsSync(join(installation.pbx.dir, 'spool/monitor'))).toBe(false);
    });
  });
});

describe.each(labVersions)(
  "a FreePBX with a link to another of the site's PBXs, on Asterisk %i",
  (version) => {
    const installation = withModule(version, { PBX_LINKS: 'scene1-customer,scene2-customer' });
    const outbound = { dialplan: { [MOBILE]: [check('out', MOBILE, 'force'), trunk('customer')] } };

    for (const [place, number, script] of [
      ['inbound', DID, { dialplan: inbound('force', ring('agent')) }],
      ['outbound', MOBILE, outbound],
    ] as const)
      installation.scene(
        `an ${place} call on the link is left to the other PBX, with its keys`,
        script,
        async (scene) => {
          const { customer: link, agent } = await scene[place](number);
          await sleep(300);
          await agent.press('#1');
          await until('the keys to reach the other PBX', () => link.keysHeard === '#1');
          await link.hangup();
          expect(await scene.allCalls()).toEqual([]);
        },
      );

    installation.scene('an outbound call on a trunk is recorded', outbound, async (scene) => {
      const { customer, agent } = await scene.outbound(MOBILE);
      await scene.takePayment(customer, agent);
      await customer.hangup();
      expect(await onlyCall(scene)).toMatchObject({ to: { number: MOBILE }, attempts: [{ sipCode: 200 }] });
    });
  },
);
