import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { tone, toneMs } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';
import { SECRET_HZ } from './scene.js';
import {
  AFTER_A_CRASH,
  CONFERENCE,
  enter,
  expectToHaveHeardSecret,
  hangUpAmidSecret,
  lastingSpy,
  PAYMENT_LINE,
  payOnPaymentLine,
  scenesWithServeDown,
  transferToPaymentLine,
  transferWhileRinging,
  untilRecordingIs,
} from './steps.js';

/** What ConfBridge may say when an attended transfer replaces a member. */
const TRANSFER_TO_CONFERENCE = 'Unable to find user profile';

const script = {
  cast: { second: {} },
  dialplan: {
    4: [INBOUND, `Dial(<second>,20,${LEG})`],
    5: [OUTBOUND, `Dial(<second>,20,${LEG})`],
    8: [INBOUND, ...PAYMENT_LINE],
    9: PAYMENT_LINE,
  },
};

describe.each(labVersions)('shared pauses on Asterisk %i', (version) => {
  const installation = new Installation(version);

  describe('with serve down', () => {
    const sceneWithServeDown = scenesWithServeDown(installation);

    sceneWithServeDown('a transfer completed while the target still rings', script, async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      const second = await transferWhileRinging(scene, agent, '4');
      await scene.pauseByKeys(customer, second);
      await scene.resumeByKeys(customer, second);
      await customer.hangup();
      return async () => {
        expectToHaveHeardSecret(second);
        await scene.expectNoSecretInAnyCall();
        await scene.judge();
      };
    });

    sceneWithServeDown('a payment line on a channel with no call is unconfirmed', script, async (scene) => {
      const agent = await enter(scene, 'agent', '9');
      await scene.noted('state');
      await agent.press('4242');
      await (await scene.answer('second')).hangup();
      return async () => expect(await scene.noted('state')).toBe('unconfirmed');
    });

    sceneWithServeDown('a transfer into a running payment line that began a call', script, async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      await transferToPaymentLine(scene, agent, '8');
      await payOnPaymentLine(scene, customer);
      await customer.hangup();
      return async () => {
        expect(await scene.noted('state')).toBe('paused');
        await scene.expectNoSecretInAnyCall();
        await scene.judge();
      };
    });

    sceneWithServeDown('a paused customer transferred to a second recorded call', script, async (scene) => {
      const { customer, agent } = await scene.inbound();
      const withCustomer = await scene.talk(customer, agent);
      await scene.pauseByKeys(customer, agent);
      await agent.hold();
      const consultation = scene.dial('agent', '5');
      const outsider = await scene.answer('second');
      await consultation.answered;
      const withOutsider = await scene.talk(outsider, consultation);
      expect(await agent.attendedTransfer(consultation)).toBe(200);
      await scene.tellSecret(customer);
      await customer.hangup();
      return async () => {
        expectToHaveHeardSecret(outsider);
        await scene.judge(await scene.id(), [withCustomer]);
        await scene.judge(await scene.idOf('agent'), [withOutsider]);
      };
    });

    const conference = {
      cast: { ...CONFERENCE.cast, guest: {}, stranger: {} },
      dialplan: { ...CONFERENCE.dialplan, 4: script.dialplan[4] },
    };
    sceneWithServeDown('a paused customer transferred into a conference', conference, async (scene) => {
      const { customer, agent } = await scene.inbound();
      // This call is in no conference, and so shares no pause with the members in either direction.
      const stranger = scene.dial('stranger', '4');
      const second = await scene.answer('second');
      const [leaves, stays] = await Promise.all([
        enter(scene, 'outsider', 'guest'),
        enter(scene, 'guest', 'guest'),
      ]);
      await second.press('#1');
      const inRoom = await scene.talk(leaves, stays);
      await second.press('#3');
      await agent.press('#1');
      await agent.hold();
      expect(await agent.attendedTransfer(await enter(scene, 'agent', 'room'))).toBe(200);
      await sleep(300);
      const [apart] = await Promise.all([scene.talk(stranger, second), scene.tellSecret(customer)]);
      await Promise.all([customer, leaves].map((leg) => leg.hangup()));
      return async () => {
        await Promise.all([stays, stranger].map((leg) => leg.hangup()));
        for (const member of [leaves, stays]) expectToHaveHeardSecret(member);
        await scene.expectNoSecretIn(await scene.idOf('guest'));
        await scene.judge(await scene.idOf('outsider'), [inRoom]);
        await scene.judge(await scene.idOf('stranger'), [apart]);
      };
    });
  });

  describe('with serve down, and keys that Asterisk replays', () => {
    const scene = installation.stage();

    test('the MP3 has nothing from the time by which the hook is late', async () => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      await installation.app.stop('SIGKILL');
      await agent.press('#1', { gapMs: 0 });
      await sleep(60);
      await scene.tellSecret(customer);
      await scene.resumeByKeys(customer, agent);
      await customer.hangup();
      await installation.app.start();
      expect((await scene.judge()).call.recording.pauses).toMatchObject([{ source: 'dtmf' }]);
    });
  });

  // It plays alone, since a spy is taken to have heard the pauses of every call.
  describe('with serve down, and a spy', () => {
    const scene = installation.stage(lastingSpy('ql'));

    test('the MP3 has nothing that the spy heard late of a paused customer who has hung up', async () => {
      const { customer, agent } = await scene.inbound();
      await installation.app.stop('SIGKILL');
      const supervisor = await enter(scene, 'supervisor', 'spy');
      await agent.press('#1');
      await sleep(300);
      await hangUpAmidSecret(customer, agent);
      await installation.app.start();
      await Promise.all([agent, supervisor].map((leg) => leg.hangup()));

      expectToHaveHeardSecret(supervisor);
      const { call, right } = await scene.expectNoSecretIn(await scene.idOf('supervisor'));
      expect(toneMs(right, 700)).toBeGreaterThan(600);
      // No stream keeps the queue full on demand, so the audio alone would pass with a shorter margin.
      const [{ endedAt }] = await scene.calls();
      expect(Date.parse(call.recording.pauses[0].endedAt) - Date.parse(endedAt)).toBeGreaterThan(500);
    });
  });

  describe('with serve frozen', () => {
    async function whileFrozen(play) {
      process.kill(installation.app.pid, 'SIGSTOP');
      try {
        return await play();
      } finally {
        process.kill(installation.app.pid, 'SIGCONT');
      }
    }

    const hookless = installation.stage({ dialplan: { in: [INBOUND, 'Dial(<agent>,20)'] } });
    test('an agent with no feature hook presses the pause key', async () => {
      const { customer, agent } = await hookless.inbound();
      await hookless.talk(customer, agent);
      await whileFrozen(() => hookless.pauseByKeys(customer, agent));
      await untilRecordingIs(installation, await hookless.id(), 'paused');
      await hookless.resumeByKeys(customer, agent);
      await customer.hangup();

      expectToHaveHeardSecret(agent);
      expect((await hookless.judge()).call.recording.pauses).toMatchObject([{ source: 'dtmf' }]);
    });

    const conference = installation.stage(CONFERENCE);
    test('a recorded outside party joins a paused conference', async () => {
      const [customer, agent] = await Promise.all([
        enter(conference, 'customer', 'guest'),
        enter(conference, 'agent', 'room'),
      ]);
      await conference.talk(customer, agent);
      expect((await conference.command('pause')).status).toBe(200);
      customer.say(tone(SECRET_HZ));
      const outsider = await whileFrozen(async () => {
        const leg = await enter(conference, 'outsider', 'guest');
        await sleep(800);
        return leg;
      });
      await sleep(1000);
      await Promise.all([customer, agent, outsider].map((leg) => leg.hangup()));

      expectToHaveHeardSecret(outsider);
      expect(await conference.allCalls()).toHaveLength(2);
      await conference.expectNoSecretInAnyCall();
      await conference.judge();
    });
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () =>
      installation.expectNothingLeft(new RegExp(`${AFTER_A_CRASH.source}|${TRANSFER_TO_CONFERENCE}`, 'i')));
  });
});
