import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { tone, toneMs, toneSpans } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, Installation, LEG, type Script } from './installation.js';
import { LOST_AT_RESUME_MS, type Scene } from './scene.js';
import { AFTER_A_CRASH, note, scenesWithServeDown } from './steps.js';

const ON_HOLD_HZ = 1300;
const HOLD_MS = 1200;

/** A queue that also rings `idle`, and a transfer to `second`. */
const QUEUE = {
  // Numbered ahead of the agent's packets, since only serve cures the lost voice of Debian's 22.
  cast: { second: { firstSequence: 35_000 }, idle: {} },
  queue: ['<agent>', '<idle>'],
  dialplan: {
    in: [INBOUND, note('linkedid', '${CHANNEL(linkedid)}'), 'Answer()', `Queue(<here>,${LEG})`],
    30: [`Dial(<second>,20,${LEG})`],
  },
};

describe.each(labVersions)('who and what, on Asterisk %i', (version) => {
  const installation = new Installation(version);
  const idsFound = async (filter: Record<string, string>) => [
    filter,
    (await installation.app.api(`/v1/calls?${new URLSearchParams(filter)}`)).body.items.map(({ id }) => id),
  ];

  async function queueAndTransfer(scene: Scene) {
    const { customer, agent } = await scene.inbound();
    await sleep(200);
    await scene.talk(customer, agent);
    const uniqueids = [await scene.uniqueId('customer'), await scene.uniqueId('agent')];
    const [second] = await Promise.all([scene.answer('second'), agent.blindTransfer('30')]);
    await sleep(200);
    await scene.talk(customer, second);
    uniqueids.push(await scene.uniqueId('second'));
    await customer.hangup();

    return async () => {
      const { call } = await scene.judge();
      const sipCallIds = [customer, agent, second].map(({ dialog }) => dialog.callId);
      const linkedid = await scene.noted('linkedid');
      expect(call).toMatchObject({
        agents: [scene.endpoint('agent'), scene.endpoint('second')],
        queues: [scene.name],
        pbx: {
          linkedid,
          uniqueids: expect.arrayContaining(uniqueids),
          sipCallIds: expect.arrayContaining(sipCallIds),
        },
      });
      for (const filter of [
        ...uniqueids.flatMap((uniqueid) => [{ uniqueid }, { q: uniqueid }]),
        ...sipCallIds.map((sipCallId) => ({ sipCallId })),
        ...call.agents.map((name) => ({ agent: name })),
        { linkedid },
        { queue: scene.name },
      ])
        expect(await idsFound(filter)).toEqual([filter, [call.id]]);
      expect((await idsFound({ agent: scene.endpoint('idle') }))[1]).toEqual([]);

      const csv = await (await installation.app.fetch(`/v1/calls.csv?linkedid=${linkedid}`)).text();
      expect(csv).toContain(`"${call.agents.join(' | ')}",${scene.name},`);
    };
  }

  async function agentBehindLocal(scene: Scene) {
    const { customer, agent } = await scene.inbound();
    await sleep(200);
    await scene.talk(customer, agent);
    await customer.hangup();
    return async () => expect((await scene.judge()).call.agents).toEqual([scene.endpoint('agent')]);
  }
  const LOCAL = {
    dialplan: { in: [INBOUND, `Dial(Local/desk@<here>/n,20,${LEG})`], desk: [`Dial(<agent>,20,${LEG})`] },
  };

  async function outbound(scene: Scene) {
    const { customer, agent } = await scene.outbound();
    await scene.talk(customer, agent);
    await customer.hangup();
    return async () =>
      expect((await scene.judge()).call).toMatchObject({ agents: [scene.endpoint('agent')], queues: [] });
  }

  const FLOWS: [string, Script, typeof outbound][] = [
    [
      'a queue call that is transferred has its agents, its queue and the ids of every leg',
      QUEUE,
      queueAndTransfer,
    ],
    ['the agent behind a Local channel is the phone', LOCAL, agentBehindLocal],
    ['the agent of an outbound call is the caller', {}, outbound],
  ];

  describe('with serve up', () => {
    for (const [name, script, play] of FLOWS)
      installation.scene(name, script, async (scene) => (await play(scene))());

    installation.scene("a CRM pauses by either party's channel", {}, async (scene) => {
      const { customer, agent } = await scene.inbound();
      const command = async (role: string, verb: string) =>
        (await installation.app.api(`/v1/channels/${await scene.uniqueId(role)}/${verb}`, 'POST')).status;
      await scene.talk(customer, agent);
      expect(await command('agent', 'pause')).toBe(200);
      await scene.tellSecret(customer, agent);
      expect(await command('customer', 'resume')).toBe(200);
      await scene.talk(customer, agent, LOST_AT_RESUME_MS);
      await scene.end(customer);
      expect((await installation.app.api('/v1/channels/1.1/pause', 'POST')).body.code).toBe(
        'channel_not_on_call',
      );
    });

    installation.scene('a hold is noted, and recorded', {}, async (scene) => {
      const { call, left } = await playHold(scene);
      const [{ fromMs }] = toneSpans(left, ON_HOLD_HZ);
      expect(toneMs(left, ON_HOLD_HZ)).toBeGreaterThan(HOLD_MS - 500);
      expect(Math.abs(call.onHold[0].offsetMs - fromMs)).toBeLessThan(300);
    });
  });

  describe('with serve down', () => {
    const sceneWithServeDown = scenesWithServeDown(installation);
    for (const [name, script, play] of FLOWS) sceneWithServeDown(name, script, play);
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});

describe.each(labVersions)('ON_HOLD=skip, on Asterisk %i', (version) => {
  const installation = new Installation(version, { ON_HOLD: 'skip' });

  installation.scene(
    'what the customer says and hears on hold is left out, and no talk',
    {},
    async (scene) => {
      const { call, left, durationMs } = await playHold(scene);
      expect(toneMs(left, ON_HOLD_HZ)).toBe(0);
      expect(durationMs).toBeLessThan(Date.parse(call.endedAt) - Date.parse(call.answeredAt) - HOLD_MS + 200);
      expect(call.recording).toMatchObject({ suspect: null, pauses: [] });
    },
  );
});

/** Talk, a hold during which the customer speaks, and more talk. */
async function playHold(scene: Scene) {
  const { customer, agent } = await scene.inbound();
  await scene.talk(customer, agent);
  await agent.hold();
  await sleep(100);
  customer.say(tone(ON_HOLD_HZ));
  await sleep(HOLD_MS - 300);
  customer.say(null);
  await sleep(200);
  await agent.unhold();
  await scene.talk(customer, agent);
  const result = await scene.end(customer);
  const lengths = result.call.onHold.map(
    ({ startedAt, endedAt }) => Date.parse(endedAt) - Date.parse(startedAt),
  );
  expect(lengths).toEqual([expect.closeTo(HOLD_MS, -2.8)]);
  return result;
}
