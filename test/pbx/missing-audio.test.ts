import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { digitalSilence, hiss, tone, toneMs } from '../lab/audio.js';
import { ulaw } from '../lab/phone/g711.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';
import { AFTER_A_CRASH, expectToHaveHeardSecret, note } from './steps.js';
import { untilTurnToJudge } from './turns.js';

const NOTICE = { hz: 700, ms: 1500 };
const REPLY = { hz: 1200, ms: 1000 };
const EARLY_MEDIA_HZ = 900;
const RINGBACK_HZ = 440;
const MAY_LOSE_MS = 150;

/** The first, and one for each of a few changes of bridge or hold. */
const MAX_SEGMENTS = 5;

const countSegments = (files: string[]) => files.filter((file) => file.endsWith('outside.sln')).length;

describe.each(labVersions)('missing audio on Asterisk %i', (version) => {
  const notice = ulaw.encode(tone(NOTICE.hz).read(0, NOTICE.ms * 8));
  const installation = new Installation(version, {}, ({ pbx }) =>
    writeFile(join(pbx.soundsDir, 'notice.ulaw'), notice),
  );

  describe('recording starts at the answer', () => {
    installation.scene(
      'a notice and the reply to it are kept',
      { dialplan: { out: [OUTBOUND, `Dial(<customer>,20,A(notice)${LEG})`] } },
      async (scene) => {
        const agent = scene.begin('agent', 'out');
        const customer = await scene.answer('customer');
        customer.say(tone(REPLY.hz));
        await sleep(REPLY.ms);
        customer.say(hiss());
        await agent.answered;
        await sleep(NOTICE.ms - REPLY.ms);
        await scene.talk(customer, agent);
        const { left, right } = await scene.end(customer);

        expect(toneMs(customer.heard(), NOTICE.hz)).toBeGreaterThan(NOTICE.ms - MAY_LOSE_MS);
        expect(toneMs(right, NOTICE.hz)).toBeGreaterThan(NOTICE.ms - MAY_LOSE_MS);
        expect(toneMs(left, REPLY.hz)).toBeGreaterThan(REPLY.ms - MAY_LOSE_MS);
      },
    );

    async function dialIntoEarlyMedia(scene) {
      const agent = scene.begin('agent', 'out');
      const customer = await scene.phones.customer.incoming();
      customer.say(tone(EARLY_MEDIA_HZ));
      customer.progress();
      await sleep(1500);
      return { customer, agent };
    }

    for (const [when, agentPart, lagMs] of [
      ['at the answer', {}, 0],
      ['at the answer, and the agent has sent nothing yet', { voice: null }, 0],
      ['just after the answer', {}, 100],
    ] as const) {
      installation.scene(
        `the first words are kept when a stream numbered lower replaces early media ${when}`,
        { cast: { agent: agentPart } },
        async (scene) => {
          const { customer, agent } = await dialIntoEarlyMedia(scene);
          await Promise.all([customer.answer(), agent.answered]);
          await sleep(lagMs);
          customer.restartStream({ sequence: 20_000 });
          const { leftHz } = await scene.talk(customer, agent, MAY_LOSE_MS);
          const { call } = await scene.end(customer);

          for (const hz of [EARLY_MEDIA_HZ, leftHz]) expect(toneMs(agent.heard(), hz)).toBeGreaterThan(700);
          expect(call.recording.suspect).toBeNull();
        },
      );
    }

    // Asterisk counts a stream's packets from nothing, so at the answer this leg looks as if it had just begun.
    installation.scene(
      'the voice is kept when it replaces early media just before the answer, and the agent is slow to send',
      { cast: { agent: { voice: null } } },
      async (scene) => {
        const { customer, agent } = await dialIntoEarlyMedia(scene);
        customer.restartStream({ sequence: 20_000 });
        await sleep(20);
        await Promise.all([customer.answer(), agent.answered]);
        await sleep(300);
        await scene.talk(customer, agent, MAY_LOSE_MS);
        expect((await scene.end(customer)).call.recording.suspect).toBeNull();
      },
    );

    /** The secret stands for early media that no recording may hold. */
    async function sendEarlyMedia(scene, role: string) {
      const leg = await scene.phones[role].incoming();
      leg.progress();
      await sleep(200);
      await scene.tellSecret(leg);
      return leg;
    }

    installation.scene(
      "the early media of a fork's loser is left out",
      { cast: { loser: {} }, dialplan: { out: [OUTBOUND, `Dial(<customer>&<loser>,20,${LEG})`] } },
      async (scene) => {
        const agent = scene.begin('agent', 'out');
        await sendEarlyMedia(scene, 'loser');
        const customer = await scene.answer('customer');
        await agent.answered;
        await scene.talk(customer, agent);
        await customer.hangup();
        await scene.judge();
        expect(await scene.allCalls()).toHaveLength(1);
      },
    );

    installation.scene('the early media of an unanswered call makes no MP3', {}, async (scene) => {
      const agent = scene.begin('agent', 'out');
      (await sendEarlyMedia(scene, 'customer')).reject(486);
      await agent.ended;
      await untilTurnToJudge(scene);
      expectToHaveHeardSecret(agent);
      expect((await installation.app.merged(await scene.id())).recording).toMatchObject({
        state: 'absent',
        suspect: null,
      });
    });
  });

  describe('a good call is not suspect', () => {
    const script = { cast: { second: {} }, dialplan: { 2: [`Dial(<second>,20,r${LEG})`] } };

    const holdAWhile = async (leg, ms = 6000) => {
      await leg.hold();
      await sleep(ms);
      await leg.unhold();
    };

    /** Each returns the inside party who is there afterwards, if that is a new one. */
    const silences = {
      async "Asterisk's own ringback"(scene, { customer, agent }) {
        const referring = agent.blindTransfer('2');
        const second = await scene.phones.second.incoming();
        second.ring();
        await sleep(8000);
        await Promise.all([second.answer(), referring]);
        expect(toneMs(customer.heard(), RINGBACK_HZ)).toBeGreaterThan(500);
        return second;
      },
      'a hold by the agent': (scene, { agent }) => holdAWhile(agent),
      'a hold by the customer': (scene, { customer }) => holdAWhile(customer),
      'exact zeros from the agent': (scene, { agent }) => sendZeros(agent),
      'exact zeros from the customer': (scene, { customer }) => sendZeros(customer),
    };

    async function sendZeros(leg) {
      leg.say(digitalSilence());
      await sleep(6000);
    }

    for (const [name, silence] of Object.entries(silences)) {
      installation.scene(`after ${name}`, script, async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        const inside = (await silence(scene, { customer, agent })) || agent;
        await scene.talk(customer, inside);
        const { call, segments } = await scene.end(customer);

        expect(call.recording).toMatchObject({ suspect: null, pauses: [] });
        expect(countSegments(segments)).toBeLessThanOrEqual(MAX_SEGMENTS);
      });
    }

    // Debian's 16 does not lose voices, so it needs no cure.
    if (version === 16) {
      installation.scene('and a hold or a transfer starts no new segment', script, async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        const before = countSegments(scene.keepSegments(await scene.id()));
        await holdAWhile(agent, 500);
        await scene.talk(customer, agent);
        const [second] = await Promise.all([scene.answer('second'), agent.blindTransfer('2')]);
        await scene.talk(customer, second);
        const { segments } = await scene.end(customer);

        expect(before).toBeGreaterThan(0);
        expect(countSegments(segments)).toBe(before);
      });
    }
  });

  describe("with TZ in Asterisk's environment", () => {
    const scene = installation.stage({
      dialplan: { in: [note('zone', '${ENV(TZ)}'), INBOUND, `Dial(<agent>,20,${LEG})`] },
    });

    test('the times are right', async () => {
      await installation.app.stop();
      await installation.pbx.restart(['env', 'TZ=Asia/Kolkata']);
      await installation.app.start();
      const began = Date.now();
      const { customer, agent } = await scene.inbound();
      await scene.takePayment(customer, agent);
      const { call } = await scene.end(customer);

      expect(await scene.noted('zone')).toBe('Asia/Kolkata');
      const [pause] = call.recording.pauses;
      const stamps = [call.startedAt, call.answeredAt, pause.startedAt, pause.endedAt, call.endedAt];
      const times = [began, ...stamps.map(Date.parse), Date.now()];
      expect(times).toEqual(times.toSorted((a, b) => a - b));
      expect(call.recording.suspect).toBeNull();
    });
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});
