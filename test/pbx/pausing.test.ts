import { createHash } from 'node:crypto';
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups, hiss, tone, toneMs, toneSpans } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';
import { LOST_AT_RESUME_MS, SECRET_HZ } from './scene.js';

const UNWRITABLE_STEP = /func_env.*\.step/;

const beeps = (...legs) => legs.map((leg) => beepGroups(leg.heard()));

describe.each(labVersions)('pausing on Asterisk %i', (version) => {
  const installation = new Installation(version, { LOG_LEVEL: 'debug' });
  const toggling = new Installation(version, { PAUSE_KEYS: '*9', RESUME_KEYS: '*9', GAP: 'silence' });

  for (const dtmf of ['rfc4733', 'info', 'inband'] as const) {
    toggling.scene(
      `each ${dtmf} press of a toggle counts once, and GAP=silence keeps clock time`,
      { cast: { agent: { dtmf } } },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        for (let round = 0; round < 2; round++) {
          await scene.pauseByKeys(customer, agent, '*9');
          await scene.resumeByKeys(customer, agent, '*9');
        }
        const { call, durationMs } = await scene.end(customer);
        expect(beeps(customer, agent)).toEqual([
          [1, 2, 1, 2],
          [1, 2, 1, 2],
        ]);
        expect(call.recording.pauses).toHaveLength(2);
        expect(Math.abs(Date.parse(call.endedAt) - Date.parse(call.answeredAt) - durationMs)).toBeLessThan(
          500,
        );
      },
    );
  }

  toggling.scene('a toggle does not resume from a step whose line is not there yet', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    writeFileSync(await scene.nextStepFile(), '');
    await scene.pauseByKeys(customer, agent, '*9');
    await scene.resumeByKeys(customer, agent, '*9');
    await scene.end(customer);
  });

  toggling.scene(
    "a toggle resumes though the app's step for the pause came after the hook's",
    {},
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      await agent.press('*9');
      const beforeRelease = Date.now() - 20;
      await sleep(300);
      // The app writes this if the hook's step has no line yet, and its file's time is before the key's release.
      writeFileSync(await scene.nextStepFile(), `<1|${beforeRelease}|paused|dtmf|agent||app>\n`);
      await sleep(400);
      await scene.resumeByKeys(customer, agent, '*9');
      await scene.end(customer);
    },
  );

  for (const direction of ['inbound', 'outbound'] as const) {
    installation.scene(`the agent's keys pause and resume an ${direction} call`, {}, async (scene) => {
      const { customer, agent } = await scene[direction]();
      await scene.takePayment(customer, agent);
      const { call, durationMs, segments } = await scene.end(customer);

      expect(beeps(customer, agent)).toEqual([
        [1, 2],
        [1, 2],
      ]);
      expect(customer.keysHeard).toBe('');
      expect(toneMs(agent.heard(), SECRET_HZ)).toBeGreaterThan(400);
      expect(segments.length).toBeGreaterThanOrEqual(4);
      expect(call).toMatchObject({
        direction,
        state: 'ended',
        recording: { suspect: null, interrupted: false },
      });
      expect(call.recording.pauses).toMatchObject([{ source: 'dtmf', actor: scene.endpoint('agent') }]);
      expect(Math.abs(call.recording.durationMs - durationMs)).toBeLessThan(30);
      const mp3 = await installation.app.mp3(call.id);
      expect(call.recording.sha256).toBe(createHash('sha256').update(mp3).digest('hex'));
      expect(installation.app.logs.filter(({ callId }) => callId === call.id).map(({ msg }) => msg)).toEqual(
        expect.arrayContaining(['call recording', 'call paused', 'call ended']),
      );
    });

    installation.scene(`the customer's keys change nothing on an ${direction} call`, {}, async (scene) => {
      const { customer, agent } = await scene[direction]();
      await sleep(200);
      await customer.press('#1');
      await scene.talk(customer, agent);
      await scene.pauseByKeys(customer, agent);
      await customer.press('#3');
      await customer.press('4929');
      await scene.tellSecret(customer);
      const { call } = await scene.end(agent);

      expect(agent.keysHeard).toBe('#1#34929');
      expect(call.recording.pauses).toMatchObject([{ endedAt: call.endedAt }]);
      expect(JSON.stringify(call)).not.toMatch(/"digit"|[^\w.-]4929\b/);
    });
  }

  installation.scene('a repeated press repeats the tone and changes nothing', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    await scene.pauseByKeys(customer, agent);
    await scene.pauseByKeys(customer, agent);
    await scene.resumeByKeys(customer, agent);
    await scene.resumeByKeys(customer, agent);
    expect(await scene.recorders()).toBe(1);
    const { call } = await scene.end(customer);
    expect(beeps(customer, agent)).toEqual([
      [1, 1, 2, 2],
      [1, 1, 2, 2],
    ]);
    expect(call.recording.pauses).toHaveLength(1);
  });

  installation.scene('the API pauses at its 200, and both parties hear the tones once', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    expect(await scene.command('pause')).toMatchObject({
      status: 200,
      body: { recording: { state: 'paused' } },
    });
    await scene.tellSecret(customer, agent);
    expect((await scene.command('pause')).status).toBe(200);
    const resumed = await scene.command('resume');
    expect(resumed).toMatchObject({
      status: 200,
      body: { state: 'live', recording: { state: 'recording' } },
    });
    await scene.talk(customer, agent, LOST_AT_RESUME_MS);
    expect((await scene.command('resume')).status).toBe(200);
    await sleep(400);
    expect(await installation.pbx.cli('core show channels concise')).not.toContain(
      `Snoop/${await scene.uniqueId('agent')}-`,
    );
    const { call, left, right } = await scene.end(customer);

    expect(beeps(customer, agent)).toEqual([
      [1, 2],
      [1, 2],
    ]);
    const [pause] = call.recording.pauses;
    expect(call.recording.pauses).toMatchObject([{ source: 'api', actor: 'admin' }]);
    expect(pause.offsetMs).toBeGreaterThan(toneSpans(left, scene.talks[0].leftHz).at(-1).toMs - 70);
    expect(pause.offsetMs).toBeLessThan(toneSpans(right, scene.talks[1].rightHz)[0].fromMs + 70);
    expect(await scene.command('pause')).toMatchObject({ status: 409, body: { code: 'call_ended' } });
  });

  installation.scene('a CRM pauses by the name of the endpoint', {}, async (scene) => {
    const post = (role, verb) =>
      installation.app.api(`/v1/endpoints/${scene.endpoint(role)}/${verb}`, 'POST');
    expect((await post('agent', 'pause')).status).toBe(404);
    const { customer, agent } = await scene.outbound();
    await scene.talk(customer, agent);
    expect((await post('customer', 'pause')).status).toBe(404);
    expect((await post('agent', 'pause')).status).toBe(200);
    await scene.tellSecret(customer, agent);
    expect((await post('agent', 'resume')).status).toBe(200);
    await scene.talk(customer, agent);
    await scene.end(agent);
  });

  installation.scene('a stop is final', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    expect((await scene.command('stop')).body.recording.state).toBe('stopped');
    await scene.tellSecret(customer);
    expect(await scene.command('resume')).toMatchObject({ status: 409, body: { code: 'recording_stopped' } });
    await agent.press('#3');
    await scene.tellSecret(customer, agent);
    const { call } = await scene.end(customer);
    expect(beeps(customer, agent)).toEqual([
      [1, 1],
      [1, 1],
    ]);
    expect(call.recording.pauses).toEqual([]);
  });

  installation.scene('segments begun within one second stay apart', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    const tones = [600, 1000, 2000, 2400];
    for (const hz of tones) {
      await scene.command('resume');
      customer.say(tone(hz));
      await sleep(200);
      await scene.command('pause');
    }
    await scene.tellSecret(customer);
    const { left, call } = await scene.end(customer, agent);
    const starts = tones.map((hz) => toneSpans(left, hz)[0].fromMs);
    expect(starts).toEqual(starts.toSorted((a, b) => a - b));
    expect(Math.min(...tones.map((hz) => toneMs(left, hz)))).toBeGreaterThan(100);
    expect(call.recording.pauses).toHaveLength(4);
  });

  for (const silent of ['customer', 'agent']) {
    installation.scene(`the sides stay in step while the ${silent} sends no RTP`, {}, async (scene) => {
      const legs = await scene.inbound();
      // Once in a segment of the dialplan's, and once in one of the app's.
      for (const starter of ['dialplan', 'app']) {
        if (starter === 'app') await scene.command('pause').then(() => scene.command('resume'));
        await sleep(500);
        legs[silent].say(null);
        await sleep(1500);
        legs[silent].say(hiss());
        await sleep(200);
        await scene.talk(legs.customer, legs.agent);
      }
      const { left, right, call } = await scene.end(legs.customer);
      for (const { leftHz, rightHz } of scene.talks) {
        const skewMs = toneSpans(left, leftHz)[0].fromMs - toneSpans(right, rightHz)[0].fromMs;
        expect(Math.abs(skewMs)).toBeLessThanOrEqual(100);
      }
      expect(call.recording.suspect).toBeNull();
    });
  }

  installation.scene('a call that nobody answers is absent', {}, async (scene) => {
    const customer = scene.begin('customer', 'in');
    (await scene.phones.agent.incoming()).ring();
    await sleep(300);
    await customer.hangup();
    const call = await installation.app.merged(await scene.id());
    expect(call).toMatchObject({ answeredAt: null, recording: { state: 'absent', sha256: null } });
    expect(call.attempts).toMatchObject([{ outcome: 'cancelled', sipCode: null }]);
    expect((await installation.app.fetch(`/v1/calls/${call.id}/recording.mp3`)).status).toBe(404);
  });

  installation.scene("a caller's name is stored as sent and never evaluated", {}, async (scene) => {
    const callerName = 'Zoë "Z", [1]):2 ${SHELL(id)} $[1+1] <a|b>;%41\\ é';
    const { customer, agent } = await scene.inbound('in', { callerName });
    await scene.talk(customer, agent);
    const { call } = await scene.end(customer);
    expect(call).toMatchObject({ from: { name: callerName }, to: { number: 'in' } });
  });

  const twice = {
    in: [INBOUND, INBOUND, `Dial(<agent>,20,${LEG})`],
    out: [OUTBOUND, OUTBOUND, INBOUND, `Dial(<customer>,20,${LEG})`],
  };
  for (const direction of ['inbound', 'outbound'] as const) {
    installation.scene(
      `routines run twice make one ${direction} call`,
      { dialplan: twice },
      async (scene) => {
        const { customer, agent } = await scene[direction]();
        await scene.takePayment(customer, agent);
        expect(await scene.recorders()).toBe(1);
        await scene.end(customer);
        expect(await scene.calls()).toHaveLength(1);
        expect(beeps(agent)).toEqual([[1, 2]]);
      },
    );
  }

  for (const how of ['keys', 'API']) {
    installation.scene(
      `a pause by ${how} holds even if it cannot be written to the spool`,
      {},
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        const nextStep = await scene.nextStepFile();
        symlinkSync('no/such/folder', nextStep);

        if (how === 'keys') await scene.pauseByKeys(customer, agent);
        else expect((await scene.command('pause')).status).toBe(200);
        await scene.tellSecret(customer, agent);
        rmSync(nextStep);
        // This would cut the segment, and so start a recorder, if the pause were forgotten.
        await agent.hold();
        await agent.unhold();
        await scene.tellSecret(customer, agent);
        await scene.resumeByKeys(customer, agent);
        await scene.end(customer);
      },
    );
  }

  describe('afterwards', () => {
    const keying = installation.stage();
    test("the debug log traces a call's decisions, and has no line at all for a keyed digit", async () => {
      await installation.expectNothingLeft(UNWRITABLE_STEP);
      const { customer, agent } = await keying.inbound();
      await keying.talk(customer, agent);
      await keying.pauseByKeys(customer, agent);
      const before = installation.app.output;
      await Promise.all([customer.press('4929'), agent.press('5678')]);
      await sleep(200);
      expect([agent.keysHeard, customer.keysHeard]).toEqual(['4929', '5678']);
      expect(installation.app.output).toBe(before);

      const { call } = await keying.end(customer);
      expect(installation.app.logs.filter(({ callId }) => callId === call.id).map(({ msg }) => msg)).toEqual(
        expect.arrayContaining(['event entered', 'pause code pressed', 'step paused', 'journal answer']),
      );
    });

    test('nothing is left on the PBX', () => installation.expectNothingLeft(UNWRITABLE_STEP));
    test('nothing is left on the PBX with the toggle', () => toggling.expectNothingLeft());
    test('SIGTERM stops it cleanly', async () => expect(await installation.app.stop()).toBe(0));
  });
});
