import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { Spool } from '../../../src/spool/spool.js';
import { describeCall } from '../../../src/calls/call.js';
import { Controller } from '../../../src/calls/controller.js';
import { seededRandom } from '../../lab/random.js';
import { ID, SimulatedPbx, sleep } from './simulated-pbx.js';

const root = fs.mkdtempSync(join(tmpdir(), 'callreel-model-'));
beforeAll(() => void jest.useFakeTimers());
afterAll(() => fs.rmSync(root, { recursive: true }));

const quiet = { debug() {}, info() {}, warn() {}, error() {} };

const moves = fc.array(
  fc.record({
    move: fc.constantFrom(
      'hooked #1',
      'hooked #3',
      'bare #1',
      'bare #3',
      'pause',
      'lock',
      'resume',
      'hold',
      'kill -9',
    ),
    thenMs: fc.oneof(fc.integer({ min: 1, max: 10 }), fc.integer({ min: 6, max: 700 })),
  }),
  { maxLength: 25, size: 'max' },
);

/**
 * The model: once a pause is confirmed nothing records, until a resume that was asked for after that pause was.
 * After a lock, only the API's resume counts.
 */
async function play(script: { move: string; thenMs: number }[], seed: number) {
  const spool = new Spool(fs.mkdtempSync(join(root, 'spool-')));
  const pbx = new SimulatedPbx(spool, seededRandom(seed));
  const faults: string[] = [];
  let [resumesAsked, mustBePaused] = [0, false];
  let [apiResumesAsked, isLocked] = [0, false];
  let controller: Controller, stored;

  const restart = () => {
    const link = pbx.connect((event) => own.handle(event));
    const persister = { update: (record) => (stored = describeCall(record)) };
    const whileAlive = (ms) => sleep(ms).then(() => (own === controller ? undefined : new Promise(() => {})));
    const own = new Controller(
      { spool, pbx: link, persister, log: quiet, sleep: whileAlive },
      { pauseKeys: '1', resumeKeys: '3', longPauseSeconds: 5 },
    );
    (controller = own).connected();
  };
  const confirmPause = (resumesAskedBefore = resumesAsked) => {
    mustBePaused ||= resumesAsked === resumesAskedBefore;
    if (mustBePaused && pbx.writing > 0) faults.push('a recorder ran on after a pause');
  };
  pbx.onRecord = () => {
    if (pbx.writing > 1) faults.push('two recorders');
    if (isLocked) faults.push('a recorder started under a lock');
    if (mustBePaused) faults.push('a recorder started during a pause');
  };
  pbx.onPausedTone = () => void (pbx.writing > 0 && faults.push('the paused tone sounded while recording'));

  restart();
  pbx.begin();
  await jest.advanceTimersByTimeAsync(10);
  for (const { move, thenMs } of script) {
    if (move === 'resume' || move.endsWith('#3')) [resumesAsked, mustBePaused] = [resumesAsked + 1, false];
    if (move === 'resume') [apiResumesAsked, isLocked] = [apiResumesAsked + 1, false];
    const [asked, askedByApi] = [resumesAsked, apiResumesAsked];
    if (move.includes('#')) pbx.press(move.at(-1), move.startsWith('hooked'));
    if (move === 'hooked #1') confirmPause();
    if (move === 'hold') pbx.hold();
    if (move === 'kill -9') restart();
    if (move === 'pause' || move === 'lock' || move === 'resume') {
      controller.command(ID, move, 'test').then(
        () => {
          if (move !== 'resume' && pbx.isUp) confirmPause(asked);
          isLocked ||= move === 'lock' && apiResumesAsked === askedByApi;
        },
        (error) => error.code === 'pbx_unavailable' || faults.push(error.message),
      );
    }
    // The dialplan does one thing at a time on a channel.
    await jest.advanceTimersByTimeAsync(Math.max(thenMs, move.startsWith('hooked') ? 6 : 1));
  }

  const sweep = async () => {
    await jest.advanceTimersByTimeAsync(20_000);
    controller.connected();
    for (let second = 0; second < 10; second++) {
      controller.tick();
      await jest.advanceTimersByTimeAsync(1000);
    }
  };
  pbx.isHostile = false;
  await sweep();
  const { state } = spool.stepsAfter(ID, 0).at(-1);
  expect({ faults, writing: pbx.writing, shown: stored.recording.state }).toEqual({
    faults: [],
    writing: state === 'recording' ? 1 : 0,
    shown: state,
  });

  pbx.isHostile = true;
  pbx.hangUp();
  await sweep();
  expect(stored).toEqual(describeCall(spool.read(ID)));
  expect(stored).toMatchObject({
    state: 'ended',
    attempts: [{ sipCode: 200 }],
    recording: { interrupted: false },
  });
}

test('with events shuffled, repeated and dropped, a pause holds and a recording comes back', async () => {
  await fc.assert(fc.asyncProperty(moves, fc.nat(), play), {
    seed: 20_261,
    numRuns: Number(process.env.MODEL_RUNS ?? 300),
  });
}, 600_000);

test('a resume that the hangup handler overtakes finds the call ended, and no fault in the spool', async () => {
  const spool = new Spool(fs.mkdtempSync(join(root, 'spool-')));
  const pbx = new SimulatedPbx(spool, seededRandom(1));
  pbx.isHostile = false;
  const controller = new Controller(
    { spool, pbx: pbx.connect(() => {}), persister: { update() {} }, log: quiet, sleep },
    { pauseKeys: '1', resumeKeys: '3', longPauseSeconds: 5 },
  );
  pbx.begin();
  pbx.press('1', true);
  await jest.advanceTimersByTimeAsync(100);

  const refusal = controller.command(ID, 'resume', 'test').catch((error) => error.code);
  pbx.runHangupHandler();
  await jest.advanceTimersByTimeAsync(100);
  expect([await refusal, pbx.writing]).toEqual(['call_not_live', 0]);
});
