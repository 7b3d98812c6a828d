import { appendFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups, tone, toneMs } from '../lab/audio.js';
import { seededRandom } from '../lab/random.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';
import { LOST_AT_RESUME_MS, TALK_MS } from './scene.js';
import { AFTER_A_CRASH } from './steps.js';

describe.each(labVersions)('crashes on Asterisk %i', (version) => {
  for (const define of [awayForWholeCalls, killedAgainAndAgain, killedHalfWay, asteriskKilled])
    define(new Installation(version));
});

function awayForWholeCalls(installation: Installation) {
  const inbound = installation.stage();
  const outbound = installation.stage({
    cast: { carrier: { sipp: { code: 503 } } },
    dialplan: { out: [OUTBOUND, `Dial(<carrier>,20,${LEG})`, `Dial(<customer>,20,${LEG})`] },
  });
  const transferred = installation.stage({
    cast: { second: {} },
    dialplan: { 2: [INBOUND, `Dial(<second>,20,${LEG})`] },
  });
  const spanning = installation.stage();

  test.concurrent(
    'with no controller the keys and tones work, and after a restart everything is there once',
    async () => {
      await installation.app.stop('SIGKILL');
      const pay = async (scene, legs) => {
        const { customer, agent } = await legs;
        await scene.takePayment(customer, agent);
        await customer.hangup();
        expect([customer, agent].map((leg) => beepGroups(leg.heard()))).toEqual([
          [1, 2],
          [1, 2],
        ]);
      };
      const transfer = async () => {
        const { customer, agent } = await transferred.inbound();
        await transferred.talk(customer, agent);
        const [second] = await Promise.all([transferred.answer('second'), agent.blindTransfer('2')]);
        second.say(tone(2000));
        await sleep(2500);
        await customer.hangup();
      };
      const { customer, agent } = await spanning.inbound();
      await spanning.talk(customer, agent);
      await Promise.all([
        pay(inbound, inbound.inbound()),
        sleep(200).then(() => pay(outbound, outbound.outbound())),
        sleep(400).then(transfer),
        spanning.pauseByKeys(customer, agent),
      ]);

      // A torn line, onto which Asterisk's next one is glued.
      const spool = installation.app.settings.SPOOL_DIR;
      for (const name of readdirSync(spool).filter((file) => file.endsWith('.journal'))) {
        appendFileSync(join(spool, name), '<1|1767225600000|hang');
      }

      await installation.app.start();
      expect((await installation.app.call(await spanning.id())).recording.state).toBe('paused');
      await spanning.tellSecret(customer, agent);
      expect(
        (await installation.app.api(`/v1/endpoints/${spanning.endpoint('agent')}/resume`, 'POST')).status,
      ).toBe(200);
      await spanning.talk(customer, agent, LOST_AT_RESUME_MS);
      await spanning.end(customer);

      for (const scene of [inbound, outbound, spanning]) {
        const { call } = await scene.judge();
        expect(call.recording).toMatchObject({
          pauses: [{ source: 'dtmf' }],
          interrupted: false,
          suspect: null,
        });
      }
      const { call } = await outbound.judge();
      expect(call.attempts.map(({ sipCode }) => sipCode)).toEqual([503, 200]);
      expect(call.answeredAt).not.toBeNull();

      // Nobody was there to roll the segment over at the transfer, so where the voice is lost that must be said.
      const afterTransfer = await transferred.judge();
      const isLost = toneMs(afterTransfer.right, 2000) < 200;
      expect(isLost).toBe(installation.pbx.version >= 22);
      expect(afterTransfer.call.recording.suspect !== null).toBe(isLost);

      expect((await installation.app.api('/v1/calls')).body.items).toHaveLength(4);
      await installation.expectNothingLeft(AFTER_A_CRASH);
    },
  );
}

function killedAgainAndAgain(installation: Installation) {
  const scenes = Array.from({ length: 4 }, () => installation.stage());

  test.concurrent(
    'with the controller killed again and again, every call, pause and MP3 is there once',
    async () => {
      const random = seededRandom(3);
      const playing = Promise.all(
        scenes.map(async (scene, index) => {
          await sleep(index * 700);
          const { customer, agent } = await (index % 2 ? scene.outbound() : scene.inbound());
          for (let round = 0; round < 3; round++) {
            await scene.pauseByKeys(customer, agent);
            // Starting Node over and over takes most of a core, so this is not the place to measure a resume.
            await agent.press('#3');
            await scene.talk(customer, agent, TALK_MS / 2);
          }
          await customer.hangup();
          return [customer, agent].map((leg) => beepGroups(leg.heard()).join(''));
        }),
      );
      for (const end = Date.now() + 10_000; Date.now() < end;) {
        await sleep(random() * 900);
        await installation.app.stop('SIGKILL');
        await installation.app.start({ waitUntilReady: false, niceness: 10 });
      }
      expect((await playing).flat()).toEqual(Array(8).fill('121212'));
      for (const scene of scenes) {
        const { call } = await scene.judge();
        expect(call.recording.pauses).toHaveLength(3);
        expect(call.attempts).toMatchObject([{ sipCode: 200 }]);
      }
      expect((await installation.app.api('/v1/calls')).body.items).toHaveLength(scenes.length);
      await installation.expectNothingLeft(AFTER_A_CRASH);
    },
  );
}

function killedHalfWay(installation: Installation) {
  const [toned, rolled] = [installation.stage(), installation.stage()];

  test.concurrent(
    'a stray tone is cleared away, and a half-done rollover is finished and reported',
    async () => {
      const [{ customer, agent }, rolledLegs] = await Promise.all([toned.inbound(), rolled.inbound()]);
      const rolledStep = await rolled.nextStepFile();
      await toned.talk(customer, agent);
      const snoops = async () =>
        (await installation.pbx.cli('core show channels concise')).match(/^Snoop/gm)?.length ?? 0;

      // What a controller leaves if it dies between making a tone's channel and giving it a time limit.
      const { ARI_URL, ARI_PASSWORD } = installation.app.settings;
      const agentChannel = encodeURIComponent(await toned.channel('agent'));
      await fetch(
        `${ARI_URL}/ari/channels/${agentChannel}/snoop/callreel-tone-stray?app=callreel&whisper=both`,
        {
          method: 'POST',
          headers: { authorization: `Basic ${btoa(`callreel:${ARI_PASSWORD}`)}` },
        },
      );
      await toned.command('pause');
      await until('the tone', () => beepGroups(customer.heard()).length > 0);
      await installation.app.stop('SIGKILL');

      // What it leaves if it dies in a rollover, between the stop and the start, and its watchdog dies with it.
      writeFileSync(
        rolledStep,
        `<1|${Date.now()}|recording|rollover||${await rolled.uniqueId('customer')}|app>\n`,
      );
      await installation.pbx.cli(`mixmonitor stop ${await rolled.channel('customer')}`);
      await sleep(1000);
      expect(await snoops()).toBeGreaterThan(0);
      await installation.app.start();
      await until('every snoop to end', async () => (await snoops()) === 0);
      await Promise.all([
        toned.tellSecret(customer, agent),
        rolled.talk(rolledLegs.customer, rolledLegs.agent),
      ]);
      expect((await toned.end(customer)).call.recording.suspect).toBeNull();
      expect((await rolled.end(rolledLegs.customer)).call.recording.suspect).toMatch(
        /up to \d s may be missing/,
      );
      await installation.expectNothingLeft(AFTER_A_CRASH);
    },
  );
}

function asteriskKilled(installation: Installation) {
  const [interrupted, next] = [installation.stage(), installation.stage()];

  test.concurrent(
    'when Asterisk is killed the audio on disk is salvaged, and the controller comes back by itself',
    async () => {
      const { customer, agent } = await interrupted.inbound();
      await interrupted.takePayment(customer, agent);
      // Asterisk holds up to two seconds of each file in memory.
      await sleep(2200);
      await installation.pbx.kill();
      const killedAt = Date.now();
      await installation.app.untilStatus('/readyz', 503);
      expect(await interrupted.command('pause')).toMatchObject({
        status: 503,
        body: { code: 'pbx_unavailable' },
      });

      await sleep(3000);
      await installation.pbx.restart();
      await installation.app.untilStatus('/readyz', 200);
      const { call } = await interrupted.judge();
      expect(call.recording).toMatchObject({ interrupted: true, pauses: [{ source: 'dtmf' }] });
      expect(call.attempts).toMatchObject([{ outcome: 'answered' }]);
      expect(Date.parse(call.endedAt)).toBeLessThanOrEqual(killedAt);

      const legs = await next.inbound();
      await next.takePayment(legs.customer, legs.agent);
      expect((await next.end(legs.customer)).call.recording.interrupted).toBe(false);
      await installation.expectNothingLeft(AFTER_A_CRASH);
    },
  );
}
