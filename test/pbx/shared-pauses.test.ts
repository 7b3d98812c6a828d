import { once } from 'node:events';
import { get } from 'node:http';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { hiss, readSln, tone, toneMs } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, Installation } from './installation.js';
import { LOST_AT_RESUME_MS, SECRET_HZ } from './scene.js';
import {
  CONFERENCE,
  enter,
  expectToHaveHeardSecret,
  hangUpAmidSecret,
  lastingSpy,
  note,
  PAYMENT_LINE,
  payOnPaymentLine,
  transferToPaymentLine,
  transferWhileRinging,
  untilRecordingIs,
} from './steps.js';

const ENDED = { endedAt: expect.any(String) };

/** What Asterisk says of FILE and STAT on a thread where ARI has set a variable. */
const BLOCKED_FUNCTION = /Dangerous function (FILE|STAT) (read|write) blocked/;

describe.each(labVersions)('shared pauses on Asterisk %i', (version) => {
  const installation = new Installation(version);

  /** Another ARI application, which sets a variable on the customer's channel and sends it on. */
  async function passThroughBot(scene, number: string) {
    const { ARI_URL, ARI_PASSWORD } = installation.app.settings;
    const authorization = `Basic ${btoa(`callreel:${ARI_PASSWORD}`)}`;
    const handshake = {
      authorization,
      connection: 'Upgrade',
      upgrade: 'websocket',
      'sec-websocket-version': '13',
      'sec-websocket-protocol': 'ari',
      'sec-websocket-key': btoa('sixteen bytes...'),
    };
    const upgrading = get(`${ARI_URL}/ari/events?app=${scene.name}`, { headers: handshake });
    const [, events] = await once(upgrading, 'upgrade');
    // It stays open until Asterisk is killed.
    events.on('error', () => events.destroy()).resume();

    const customer = scene.begin('customer', number);
    await scene.noted('bot');
    await sleep(300);
    const channel = `${ARI_URL}/ari/channels/${await scene.uniqueId('customer')}`;
    for (const request of ['variable?variable=INTENT&value=pay', 'continue']) {
      const response = await fetch(`${channel}/${request}`, { method: 'POST', headers: { authorization } });
      expect(response.status).toBe(204);
    }
    return customer;
  }

  describe('transfers and payment lines', () => {
    const cast = { second: {} };

    installation.scene(
      'a transfer completed while an extension that runs the routines still rings',
      { cast, dialplan: { 4: [INBOUND, `Dial(<second>,20,${LEG})`] } },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        const second = await transferWhileRinging(scene, agent, '4');
        await scene.takePayment(customer, second);
        const segments = (await scene.allCalls()).flatMap(({ id }) => scene.keepSegments(id));
        await customer.hangup();

        expectToHaveHeardSecret(second);
        await scene.expectNoSecretInAnyCall();
        expect(segments).not.toEqual([]);
        expect(segments.filter((file) => toneMs(readSln(file), SECRET_HZ) > 0)).toEqual([]);
        expect((await scene.judge()).call.recording.pauses).toMatchObject([{ source: 'dtmf', ...ENDED }]);
      },
    );

    installation.scene(
      'a transfer into a running payment line',
      { cast, dialplan: { 9: PAYMENT_LINE } },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        await transferToPaymentLine(scene, agent, '9');
        const second = await payOnPaymentLine(scene, customer);
        await scene.talk(customer, second, LOST_AT_RESUME_MS);
        await customer.hangup();

        await scene.expectNoSecretInAnyCall();
        expect(await scene.noted('state')).toBe('paused');
        expect((await scene.judge()).call.recording.pauses).toMatchObject([ENDED]);
      },
    );

    const bot = [note('bot', ''), 'Stasis(<here>)'];
    for (const [when, start] of Object.entries({ before: [INBOUND, ...bot], after: [...bot, INBOUND] })) {
      installation.scene(
        `a payment line, on a call begun ${when} another ARI application set a variable`,
        { cast, dialplan: { in: ['Answer()', ...start, 'Wait(0.5)', ...PAYMENT_LINE] } },
        async (scene) => {
          const customer = await passThroughBot(scene, 'in');
          const second = await payOnPaymentLine(scene, customer);
          await scene.talk(customer, second, LOST_AT_RESUME_MS);
          await customer.hangup();

          const { call } = await scene.judge();
          expect(await scene.noted('state')).toBe('paused');
          expect(call.recording).toMatchObject({ pauses: [ENDED], interrupted: false });
        },
      );
    }

    installation.scene(
      "another system's MixMonitorMute, with a hold and a pause inside it",
      {},
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        const Channel = await scene.channel('customer');
        const setMute = (State) =>
          installation.pbx.ami('MixMonitorMute', { Channel, Direction: 'both', State });
        await scene.talk(customer, agent);
        await setMute('1');
        customer.say(tone(SECRET_HZ));
        for (const step of [
          () => agent.hold(),
          () => agent.unhold(),
          () => agent.press('#1'),
          () => agent.press('#3'),
        ]) {
          await sleep(1200);
          await step();
        }
        await sleep(3000);
        customer.say(hiss());
        await sleep(200);
        await setMute('0');
        await scene.talk(customer, agent, LOST_AT_RESUME_MS);
        await customer.hangup();

        expectToHaveHeardSecret(agent);
        expect((await scene.judge()).call.recording).toMatchObject({
          pauses: [{ source: 'api', actor: 'MixMonitorMute', ...ENDED }],
          suspect: null,
        });
      },
    );
  });

  describe('conferences', () => {
    installation.scene('a conference with two recorded outside parties', CONFERENCE, async (scene) => {
      const [customer, agent, outsider] = await Promise.all([
        enter(scene, 'customer', 'guest'),
        enter(scene, 'agent', 'room'),
        enter(scene, 'outsider', 'guest'),
      ]);
      const outsiderId = await scene.idOf('outsider');
      const before = await scene.talk(customer, agent);
      expect((await scene.command('pause')).status).toBe(200);
      await scene.tellSecret(customer);
      const refusal = await installation.app.api(`/v1/calls/${outsiderId}/resume`, 'POST');
      await scene.tellSecret(customer);
      expect((await scene.command('resume')).status).toBe(200);
      const outsiderAfter = await scene.talk(outsider, agent, LOST_AT_RESUME_MS);
      const after = await scene.talk(customer, agent);
      await Promise.all([customer, agent, outsider].map((leg) => leg.hangup()));

      expectToHaveHeardSecret(outsider);
      await scene.judge(await scene.id(), [before, after]);
      const { call } = await scene.judge(outsiderId, [outsiderAfter]);
      expect(call.recording).toMatchObject({ pauses: [ENDED], suspect: null });
      expect(refusal).toMatchObject({ status: 409, body: { code: 'pause_shared' } });
    });

    installation.scene(
      'an outside party who joins a paused conference, and leaves it',
      CONFERENCE,
      async (scene) => {
        const [customer, agent] = await Promise.all([
          enter(scene, 'customer', 'guest'),
          enter(scene, 'agent', 'room'),
        ]);
        const before = await scene.talk(customer, agent);
        expect((await scene.command('pause')).status).toBe(200);
        customer.say(tone(SECRET_HZ));
        const outsider = await enter(scene, 'outsider', 'guest');
        const outsiderId = await scene.idOf('outsider');
        await sleep(500);
        const inside = await installation.app.call(outsiderId);
        await installation.pbx.cli(`confbridge kick ${scene.name} ${await scene.channel('outsider')}`);
        const second = await scene.answer('second');
        const outside = await scene.talk(outsider, second, LOST_AT_RESUME_MS);
        await Promise.all([customer, agent, outsider].map((leg) => leg.hangup()));

        expectToHaveHeardSecret(outsider);
        await scene.judge(await scene.id(), [before]);
        const { call } = await scene.judge(outsiderId, [outside]);
        expect(inside.recording.state).toBe('paused');
        expect(call.recording).toMatchObject({ pauses: [ENDED], suspect: null });
      },
    );
  });

  describe('spies', () => {
    const spying = {
      cast: { supervisor: {} },
      dialplan: { spy: [INBOUND, 'Answer()', 'ChanSpy(<agent>,q)'] },
    };

    for (const when of ['before', 'during']) {
      installation.scene(`a recorded spy who begins ${when} the pause`, spying, async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        let supervisor = when === 'before' ? await enter(scene, 'supervisor', 'spy') : undefined;
        await scene.pauseByKeys(customer, agent);
        customer.say(tone(SECRET_HZ));
        supervisor ??= await enter(scene, 'supervisor', 'spy');
        await scene.tellSecret(customer);
        await sleep(200);
        await scene.resumeByKeys(customer, agent);
        const { leftHz } = await scene.talk(customer, agent);
        await Promise.all([customer, supervisor].map((leg) => leg.hangup()));

        expectToHaveHeardSecret(supervisor);
        await scene.judge();
        const { call, right } = await scene.expectNoSecretIn(await scene.idOf('supervisor'));
        expect(call.recording.pauses).toMatchObject([ENDED]);
        expect(toneMs(right, leftHz)).toBeGreaterThan(600);
      });
    }

    // Option l lets a spy's queue grow longer.
    for (const options of ['q', 'ql']) {
      installation.scene(
        `a spy with options ${options} still hears a paused customer who has hung up`,
        lastingSpy(options),
        async (scene) => {
          const { customer, agent } = await scene.inbound();
          const supervisor = await enter(scene, 'supervisor', 'spy');
          const spyId = await scene.idOf('supervisor');
          await scene.command('pause');
          await hangUpAmidSecret(customer, agent);
          const segments = scene.keepSegments(spyId);
          await Promise.all([agent, supervisor].map((leg) => leg.hangup()));

          expectToHaveHeardSecret(supervisor);
          const { right } = await scene.expectNoSecretIn(spyId);
          expect(toneMs(right, 700)).toBeGreaterThan(600);
          const holding = (hz: number) => segments.filter((file) => toneMs(readSln(file), hz) > 0);
          expect(holding(700)).not.toEqual([]);
          expect(holding(SECRET_HZ)).toEqual([]);
        },
      );
    }

    installation.scene("a spy's own pause does not pause the call spied on", spying, async (scene) => {
      const { customer, agent } = await scene.inbound();
      const supervisor = await enter(scene, 'supervisor', 'spy');
      const spyId = await scene.idOf('supervisor');
      await installation.app.api(`/v1/calls/${spyId}/pause`, 'POST');
      await untilRecordingIs(installation, spyId, 'paused');
      const { leftHz } = await scene.talk(customer, agent);
      await Promise.all([customer, supervisor].map((leg) => leg.hangup()));

      expect(toneMs(supervisor.heard(), leftHz)).toBeGreaterThan(600);
      expect((await scene.judge()).call.recording.pauses).toEqual([]);
    });
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft(BLOCKED_FUNCTION));
  });
});
