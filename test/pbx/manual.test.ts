import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { until } from '../lab/wait.js';
import { type Block, blockOf, blocks, withPrefix } from './manual-blocks.js';
import * as standIns from './manual-stand-ins.js';
import { INBOUND, LEG, Installation } from './installation.js';
import type { Scene } from './scene.js';

/** Blocks that no scene here runs. With no `mark`, that is the whole page. */
const NOT_RUN = [
  { page: 'docs/from-monitor.md', mark: 'StopMonitor', why: 'the recipe that callreel replaces' },
  { page: 'docs/fastagi.md', why: 'the FastAGI tests run these' },
];

const NUMBER = '5550100';
/** The scenes run side by side, and a call out to NUMBER would be taken for the one that comes in to it. */
const DIALLED = '5550199';
const ROLES = ['customer', 'agent', 'carrier', 'backup'];

interface Example {
  name: string;
  blocks: Block[];
  /** Puts the blocks among what their page leaves to the reader. */
  dialplan?: (...texts: string[]) => string;
  /** Where the customer's and the agent's calls arrive. */
  contexts?: [string, string];
  play: (scene: Scene, installation: Installation) => Promise<void>;
}

const attemptsOf = (scene: Scene, { attempts }) =>
  attempts
    .filter(({ technology }) => technology === 'PJSIP')
    .map(({ endpoint, sipCode }) => `${endpoint.replace(scene.endpoint(''), '')} ${sipCode}`);

/** The agent's keys must have run the hook on the recorded leg, or they would need `serve`. */
async function payByKeys(scene: Scene, installation: Installation, outsideRole: string, outside, agent) {
  await scene.takePayment(outside, agent);
  const channel = await scene.channel(outsideRole);
  const { call } = await scene.end(outside, agent);
  expect(call.recording.pauses).toMatchObject([{ source: 'dtmf' }]);
  expect(outside.keysHeard).toBe('');
  expect(
    stepsOn(installation, channel).filter((step) => /^\w+@callreel-key:\d+\] Playback/.test(step)),
  ).toHaveLength(2);
  return call;
}

/** What Asterisk has logged of each dialplan step on the channels whose name begins so. */
const stepsOn = (installation: Installation, channel: string) =>
  [...installation.pbx.log().matchAll(/Executing \[(.*)/g)]
    .map(([, step]) => step)
    .filter((step) => step.includes(`("${channel}`));

const callIn =
  (number: string): Example['play'] =>
  async (scene, installation) => {
    const { customer, agent } = await scene.inbound(number);
    const call = await payByKeys(scene, installation, 'customer', customer, agent);
    expect(call).toMatchObject({ direction: 'inbound', to: { number } });
    expect(attemptsOf(scene, call)).toEqual(['agent 200']);
  };

const callOut =
  ({ failsOver }: { failsOver: boolean }): Example['play'] =>
  async (scene, installation) => {
    const agent = scene.begin('agent', DIALLED);
    if (failsOver) (await scene.phones.carrier.incoming()).reject(503);
    const role = failsOver ? 'backup' : 'carrier';
    const outside = await scene.answer(role);
    await agent.answered;
    const call = await payByKeys(scene, installation, role, outside, agent);
    expect(call).toMatchObject({ direction: 'outbound', to: { number: DIALLED } });
    expect(attemptsOf(scene, call)).toEqual(failsOver ? ['carrier 503', 'backup 200'] : ['carrier 200']);
  };

const callOutByBackup: Example['play'] = async (scene, installation) => {
  const agent = scene.begin('agent', DIALLED);
  const outside = await scene.answer('backup');
  const call = await payByKeys(scene, installation, 'backup', outside, agent);
  expect(attemptsOf(scene, call)).toEqual(['unregistered null', 'backup 200']);
};

const busy =
  (assignment: string): Example['play'] =>
  async (scene, installation) => {
    const agent = scene.begin('agent', DIALLED);
    (await scene.phones.carrier.incoming()).reject(486, 'Busy Here');
    await agent.ended;
    const call = await installation.app.merged(await scene.id());
    expect(attemptsOf(scene, call)).toEqual(['carrier 486']);
    expect(call.recording.state).toBe('absent');
    expect(stepsOn(installation, `PJSIP/${scene.endpoint('agent')}-`).join('\n')).toContain(
      `"${assignment}"`,
    );
  };

const payByIvr: Example['play'] = async (scene, installation) => {
  const { customer, agent } = await scene.inbound(NUMBER);
  await scene.talk(customer, agent);
  const channel = await scene.channel('customer');
  await agent.hangup();
  await until('the payment script', () =>
    stepsOn(installation, channel).some((step) => step.includes('] AGI(')),
  );
  await scene.tellSecret(customer);
  await customer.press('5');
  const again = await scene.answer('agent');
  await scene.talk(customer, again);
  const { call } = await scene.end(customer, again);
  expect(call.recording.pauses).toMatchObject([{ source: 'dialplan' }]);
};

const callColleague: Example['play'] = async (scene) => {
  const caller = scene.begin('customer', '200');
  const agent = await scene.phones.agent.incoming();
  await agent.answer();
  await caller.answered;
  expect(agent.invite.header('X-Their-Routine')).toBe('ran');
  expect([await scene.recorders('customer'), await scene.recorders('agent')]).toEqual([0, 0]);
  await caller.hangup();
  expect(await scene.calls()).toEqual([]);
};

const readme = { blocks: [blockOf('README.md', '[from-carrier]')] };
const setUp = { blocks: [blockOf('docs/asterisk.md', '[from-carrier]')] };
const moved = { blocks: [blockOf('docs/from-monitor.md', 'callreel-dial')] };
const freePbx: Omit<Example, 'name' | 'play'> = {
  blocks: [],
  dialplan: () =>
    standIns.FREEPBX_OVERRIDE +
    standIns.FREEPBX_GENERATED +
    standIns.FREEPBX_CUSTOM +
    standIns.FREEPBX_DEFAULT_HOOK,
  contexts: ['from-pstn-recorded', 'phones'],
};

const EXAMPLES: Example[] = [
  { name: 'README: inbound', ...readme, play: callIn(NUMBER) },
  { name: 'README: outbound', ...readme, play: callOut({ failsOver: false }) },
  { name: 'README: busy', ...readme, play: busy('SIPcode=486') },
  { name: 'set-up: inbound', ...setUp, play: callIn(NUMBER) },
  { name: 'set-up: a 503 goes to the backup', ...setUp, play: callOut({ failsOver: true }) },
  {
    name: 'set-up: so does a carrier that is unreachable',
    ...setUp,
    dialplan: (text) => text.replace('@carrier', '@unregistered'),
    play: callOutByBackup,
  },
  { name: 'set-up: a 486 does not', ...setUp, play: busy('SIPcode=486') },
  {
    name: 'set-up: a payment IVR',
    blocks: [blockOf('docs/asterisk.md', 'take-payment')],
    dialplan: (payment) =>
      `[from-carrier]\nexten => _X.,1,${INBOUND}\n same => n,Dial(PJSIP/agent,20,g${LEG})\n${payment}` +
      ` same => n,Dial(PJSIP/agent,20,${LEG})\n same => n(no-payment),Hangup()\n`,
    play: payByIvr,
  },
  { name: 'from Monitor: inbound', ...moved, play: callIn(NUMBER) },
  { name: 'from Monitor: outbound', ...moved, play: callOut({ failsOver: false }) },
  { name: 'from Monitor: busy', ...moved, play: busy('CDR(userfield)=SIP 486 Busy Here') },
  { name: 'FreePBX stand-in: inbound', ...freePbx, play: callIn('100') },
  { name: 'FreePBX stand-in: a queue', ...freePbx, play: callIn('400') },
  { name: 'FreePBX stand-in: a second trunk', ...freePbx, play: callOut({ failsOver: true }) },
  { name: 'FreePBX stand-in: internal', ...freePbx, contexts: ['phones', 'phones'], play: callColleague },
];

test('every dialplan block in the manual is run, or listed as not run', () => {
  const run = new Set(EXAMPLES.flatMap((example) => example.blocks));
  const isExcused = ({ page, text }: Block) =>
    NOT_RUN.some((entry) => entry.page === page && text.includes(entry.mark ?? ''));
  expect(blocks.filter((block) => !run.has(block) && !isExcused(block))).toEqual([]);
});

describe.each(labVersions)("the manual's dialplans on Asterisk %i", (version) => {
  const added = { 'extensions.conf': '', 'queues.conf': '', 'features.conf': standIns.FREEPBX_FEATURES };

  const installation = new Installation(version, {}, async ({ app, pbx }) => {
    writeFileSync(join(pbx.dir, 'lib/take-payment'), standIns.TAKE_PAYMENT, { mode: 0o755 });
    // The examples bring whole contexts, which take the place of those that the installation writes.
    const startPbx = app.startPbx.bind(app);
    const unregistered = { name: 'unregistered', isTrunk: true, password: 'never-used' };
    app.startPbx = (setup) =>
      startPbx({ ...setup, endpoints: [...setup.endpoints, unregistered], files: added });
  });

  for (const [index, example] of EXAMPLES.entries()) {
    const { dialplan = (text) => text, contexts = ['from-carrier', 'from-agents'] } = example;
    // The installation names each endpoint after its scene, in the same way.
    const prefix = `scene${index + 1}`;
    const [customer, agent] = contexts.map((name) => ({ endpoint: { context: `${prefix}-${name}` } }));
    const text = dialplan(...example.blocks.map((block) => block.text));
    added['extensions.conf'] += withPrefix(prefix, text, [...ROLES, 'sales']);
    added['queues.conf'] += withPrefix(prefix, standIns.QUEUE, ['phones']);
    const isTrunk = example.play !== callColleague;
    installation.scene(
      example.name,
      { cast: { customer: { ...customer, isTrunk }, agent, carrier: {}, backup: {} } },
      (scene) => example.play(scene, installation),
    );
  }

  describe('afterwards', () => {
    const OVERRIDDEN =
      /Unable to register extension|Unable to create|Could not create dialog|Failed to create outgoing/;
    test('nothing is left, and Asterisk has warned only of the overrides and the dead carrier', () =>
      installation.expectNothingLeft(OVERRIDDEN));
  });
});
