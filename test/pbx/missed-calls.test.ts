import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { sleep, until } from '../lab/wait.js';
import { Installation, OUTBOUND, ROUTINES } from './installation.js';
import type { Scene } from './scene.js';
import { AFTER_A_CRASH, TRANSFERS, enter, scenesWithServeDown } from './steps.js';

describe.each(labVersions)('calls that nothing records, on Asterisk %i', (version) => {
  const installation = new Installation(version);

  const untilListed = (scene: Scene, isWanted = ({ recording }) => recording.state === 'absent') =>
    until('the call to be listed', async () => (await scene.allCalls()).find(isWanted));
  const untilEnded = (scene: Scene) =>
    untilListed(scene, (call) => call.state === 'ended' && call.recording.state === 'absent');
  const lineOf = (scene: Scene, extension: string, priority: number, application = 'Dial') => ({
    context: scene.name,
    extension,
    priority,
    application,
  });

  for (const [direction, dialplan, from] of [
    ['inbound', { 5550100: ['NoOp()', 'Dial(<agent>)'] }, 'customer'],
    ['outbound', { 5550101: ['NoOp()', 'Dial(PJSIP/${EXTEN}@<here>-customer)'] }, 'agent'],
  ] as const) {
    installation.scene(
      `an ${direction} call through a forgotten Dial is missed, from its answer on`,
      { dialplan },
      async (scene) => {
        const [number] = Object.keys(dialplan);
        const { customer } = await scene[direction](number);
        const expected = {
          direction,
          from: { number: scene.endpoint(from) },
          to: { number },
          trunk: scene.endpoint('customer'),
          agents: [scene.endpoint('agent')],
          answeredAt: expect.any(String),
          pbx: { uniqueids: expect.arrayContaining([await scene.uniqueId('customer')]) },
          recording: { state: 'absent', missed: true, excluded: false, missedAt: lineOf(scene, number, 2) },
        };
        expect(await untilListed(scene)).toMatchObject({ ...expected, state: 'live' });
        expect((await scene.command('resume')).status).toBe(409);
        const alerts = await installation.app.untilAlerts('calls_missed');
        expect(alerts).toMatchObject([{ title: 'Calls are being missed', calls: { missed: 'true' } }]);
        expect(JSON.stringify(alerts)).not.toContain(number);
        await sleep(1500);
        await customer.hangup();
        expect(await untilEnded(scene)).toMatchObject({
          ...expected,
          recording: { ...expected.recording, interrupted: false },
        });
        expect(await scene.allCalls()).toHaveLength(1);
      },
    );
  }

  const withoutLeg = { dialplan: { out: [OUTBOUND, 'Wait(1.5)', 'Dial(<customer>)'] } };
  installation.scene(
    'callreel-outbound and a Dial without b() is never shown as recording',
    withoutLeg,
    async (scene) => {
      const states = new Set<string>();
      const connecting = scene.outbound();
      const call = await untilListed(scene, ({ recording }) => states.add(recording.state).has('absent'));
      expect([...states]).toEqual(['waiting', 'absent']);
      expect(call.recording).toMatchObject({ missed: true, missedAt: lineOf(scene, 'out', 3) });
      await (await connecting).customer.hangup();
      expect(await untilEnded(scene)).toMatchObject({
        id: call.id,
        trunk: scene.endpoint('customer'),
        attempts: [{ outcome: 'answered' }],
      });
    },
  );

  installation.scene(
    'a call that the dialplan leaves out is counted apart',
    { dialplan: { in: ['Set(CALLREEL_EXCLUDED=1)', `Dial(<agent>,20,${ROUTINES})`] } },
    async (scene) => {
      const { customer } = await scene.inbound();
      await untilListed(scene);
      await customer.hangup();
      expect((await untilEnded(scene)).recording).toMatchObject({
        missed: false,
        excluded: true,
        suspect: null,
      });
    },
  );

  installation.scene(
    'a call from trunk to trunk is listed once',
    { cast: { outsider: {} }, dialplan: { in: ['Dial(<outsider>)'] } },
    async (scene) => {
      const customer = scene.begin('customer', 'in');
      await scene.answer('outsider');
      await sleep(2500);
      await customer.hangup();
      await untilEnded(scene);
      expect(await scene.allCalls()).toMatchObject([
        { direction: 'inbound', trunk: scene.endpoint('customer') },
      ]);
    },
  );

  installation.scene(
    'a caller in a conference is missed once somebody else is there',
    { dialplan: { room: ['ConfBridge(<here>)'] } },
    async (scene) => {
      const customer = await enter(scene, 'customer', 'room');
      await sleep(1500);
      expect(await scene.allCalls()).toEqual([]);
      const agent = await enter(scene, 'agent', 'room');
      expect((await untilListed(scene)).recording.missedAt).toEqual(lineOf(scene, 'room', 1, 'ConfBridge'));
      await Promise.all([customer.hangup(), agent.hangup()]);
    },
  );

  installation.scene(
    'a missed call that is transferred to a Dial with the routines is recorded from there, and can be paused',
    { cast: { second: {} }, dialplan: { in: ['Dial(<agent>)'], 2: [`Dial(<second>,20,${ROUTINES})`] } },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await untilListed(scene);
      const second = await TRANSFERS['blind by REFER'](scene, 'agent', agent, '2', 'second');
      await scene.talk(customer, second);
      const missed = await untilEnded(scene);
      const { status, body } = await installation.app.api(
        `/v1/endpoints/${scene.endpoint('second')}/pause`,
        'POST',
      );
      expect([status, body.recording.state, body.id === missed.id]).toEqual([200, 'paused', false]);
      await scene.tellSecret(customer, second);
      await customer.hangup();
      expect((await scene.judge(body.id)).call.recording.missed).toBe(false);
    },
  );

  describe('with serve down', () => {
    const sceneWithServeDown = scenesWithServeDown(installation);

    sceneWithServeDown('callreel-outbound and a Dial without b() is missed', withoutLeg, async (scene) => {
      const { customer } = await scene.outbound();
      await sleep(300);
      await customer.hangup();
      return async () =>
        expect(await untilEnded(scene)).toMatchObject({
          trunk: scene.endpoint('customer'),
          answeredAt: expect.any(String),
          recording: { missed: true },
        });
    });

    sceneWithServeDown(
      'a forgotten call that is still up when serve returns is listed',
      { dialplan: { in: ['Dial(<agent>)'] } },
      async (scene) => {
        const { customer } = await scene.inbound();
        return async () => {
          expect(await untilListed(scene)).toMatchObject({ state: 'live', recording: { missed: true } });
          await customer.hangup();
        };
      },
    );
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});
