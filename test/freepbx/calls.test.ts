import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { sleep } from '../lab/wait.js';
import { Installation, type Script } from '../pbx/installation.js';
import type { Scene } from '../pbx/scene.js';
import { AFTER_A_CRASH, note, scenesWithServeDown } from '../pbx/steps.js';
import { FreePbx, RECORDING_CHECK, check } from './stand-in.js';

const DID = '5000';
const MOBILE = '07700900104';
const ring = (role: string) => `Dial(<${role}>,20,b(func-apply-sipheaders^s^1))`;
const trunk = (role: string) => `Dial(<${role}>,20,\${DIAL_TRUNK_OPTIONS}b(func-apply-sipheaders^s^1,(1)))`;
const inbound = (policy: string, ...rest: string[]) => ({ [DID]: [check('in', DID, policy), ...rest] });
const viaQueue = (route: string, extension: string): Script => ({
  queue: ['Local/101@<here>/n'],
  dialplan: {
    ...inbound(route, 'Answer()', 'Queue(<here>)'),
    101: [check('exten', '101', extension), ring('agent')],
  },
});
/** The extension sends its calls to a mobile, which `list` has on its Follow Me list or not. */
const toMobile = (extension: string, list: string): Script => ({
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

const onlyCall = async (scene: Scene) => {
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

const unrecorded: Play = async (scene) => {
  const { customer } = await scene.inbound(DID);
  expect([await scene.recorders('customer'), await scene.recorders('agent')]).toEqual([0, 0]);
  await customer.hangup();
  return async () => expect(await scene.allCalls()).toEqual([]);
};

const FLOWS: [string, Script, Play][] = [
  ['Force on the route', { dialplan: inbound('force', ring('agent')) }, payment()],
  ['Force on the route and on a member of its queue', viaQueue('force', 'force'), payment()],
  ['Force on a member of the queue alone', viaQueue('dontcare', 'force'), payment()],
  ['a Follow Me mobile has the keys', toMobile('104', `104-${MOBILE}#`), payment(() => '104')],
  ["Don't Care", viaQueue('dontcare', 'dontcare'), unrecorded],
  ['Never', { dialplan: inbound('never', ring('agent')) }, unrecorded],
  [
    'an internal call with Force',
    { dialplan: { [DID]: [check('exten', '101', 'force'), ring('agent')] } },
    unrecorded,
  ],
  [
    'a party to whom the call is forwarded cannot pause',
    toMobile('105', '105'),
    async (scene) => {
      const { customer, agent: stranger } = await scene.inbound(DID);
      await sleep(200);
      await stranger.press('#1');
      await sleep(300);
      await scene.talk(customer, stranger);
      await customer.hangup();
      return async () =>
        expect(await onlyCall(scene)).toMatchObject({ agents: [], recording: { pauses: [] } });
    },
  ],
  [
    'an outbound call fails over to a trunk that FreePBX dials without a routine',
    {
      cast: { down: {} },
      dialplan: {
        [MOBILE]: [
          check('out', MOBILE, 'force'),
          'Set(CALLERID(num)=555)',
          note('cdr', '${CDR(userfield)} ${CDR(recordingfile)}'),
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
          attempts: [{ sipCode: 503 }, { sipCode: 200 }],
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
        101: [check('exten', '101', 'force'), ring('agent')],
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
        await scene.expectNoSecretInAnyCall();
        const calls = await scene.allCalls();
        expect(calls).toHaveLength(2);
        await scene.judge(calls.find(({ agents }) => agents.includes(scene.endpoint('agent'))).id);
      };
    },
  ],
];

describe.each(labVersions)("the module's dialplan, on Asterisk %i", (version) => {
  const installation = new Installation(version, {}, async ({ app, pbx }) => {
    app.startPbx = async ({ files, endpoints }) => {
      const freePbx = new FreePbx(pbx.etcDir);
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

  describe('with serve up', () => {
    for (const [name, script, play] of FLOWS)
      installation.scene(name, script, async (scene) => (await play(scene))());
  });

  describe('with serve down', () => {
    const sceneWithServeDown = scenesWithServeDown(installation);
    for (const [name, script, play] of FLOWS) sceneWithServeDown(name, script, play);
  });

  describe('afterwards', () => {
    test("nothing is left, and FreePBX's recorder has not run", async () => {
      await installation.expectNothingLeft(AFTER_A_CRASH);
      expect(existsSync(join(installation.pbx.dir, 'spool/monitor'))).toBe(false);
    });
  });
});
