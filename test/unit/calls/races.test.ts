import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { Spool } from '../../../src/spool/spool.js';
import { describeCall } from '../../../src/calls/call.js';
import { Controller } from '../../../src/calls/controller.js';
import { seededRandom } from '../../lab/random.js';
import {
  AGENT,
  BRIDGE,
  CUSTOMER,
  DISK_FULL,
  ID,
  NO_ANSWER,
  SPY_ID,
  SimulatedPbx,
  sleep,
} from './simulated-pbx.js';

const root = fs.mkdtempSync(join(tmpdir(), 'callreel-model-'));
beforeAll(() => void jest.useFakeTimers());
afterAll(() => fs.rmSync(root, { recursive: true }));

const quiet = { debug() {}, info() {}, warn() {}, error() {} };
const CLIENTS = ['crm', 'page'];

const moves = fc.array(
  fc.record({
    move: fc.constantFrom(
      ...['hooked pause', 'hooked resume', 'bare pause', 'bare resume'],
      ...CLIENTS.flatMap((client) => ['pause', 'lock', 'resume'].map((command) => `${client} ${command}`)),
      ...['crm force', 'hold', 'kill -9', 'disk'],
    ),
    thenMs: fc.oneof(fc.integer({ min: 1, max: 10 }), fc.integer({ min: 6, max: 700 })),
  }),
  { maxLength: 25, size: 'max' },
);

/** What the model's own faults make the controller log. Anything else is a bug. */
const EXPECTED_ERRORS = [NO_ANSWER, DISK_FULL, 'the spool cannot be written'];

/** What people have been promised: who holds a confirmed pause, and whether it is locked. */
class Promises {
  readonly held = new Map<string, 'pause' | 'lock'>();
  /** The clients whose resumes are sure to end only their own pause. */
  private readonly haveOwnPause = new Set<string>();
  private readonly resumes: ((owner: string, kind: string) => boolean)[] = [];

  /** Returns the function to call once the pause is confirmed. A resume that was asked for meanwhile may have ended it. */
  askPause(owner: string, kind: 'pause' | 'lock', isWritten = true) {
    const known = this.resumes.length;
    return () => {
      if (isWritten) this.haveOwnPause.add(owner);
      if (this.resumes.slice(known).some((ends) => ends(owner, kind))) return;
      this.held.set(owner, this.held.get(owner) === 'lock' ? 'lock' : kind);
    };
  }

  askResume(asker: string, force = false): void {
    const ownOnly = !force && this.haveOwnPause.has(asker);
    const ends = (owner: string, kind: string) =>
      asker === 'keys' ? kind !== 'lock' : !ownOnly || owner === asker;
    this.resumes.push(ends);
    for (const [owner, kind] of this.held) if (ends(owner, kind)) this.held.delete(owner);
  }
}

/** Once a pause is confirmed nothing records, until a resume that may end it is asked for. */
async function play(script: { move: string; thenMs: number }[], seed: number, isToggle: boolean) {
  const spool = new Spool(fs.mkdtempSync(join(root, 'spool-')));
  const pbx = new SimulatedPbx(spool, seededRandom(seed));
  const [faults, promises, stored] = [[] as string[], new Promises(), {}];
  const log = {
    ...quiet,
    error: ({ err }, message) =>
      EXPECTED_ERRORS.includes(err?.message) || faults.push(`${message}: ${err?.stack}`),
  };
  let controller: Controller;

  const restart = () => {
    const link = pbx.connect((event) => own.handle(event));
    const persister = { update: (record) => (stored[record.id] = describeCall(record)), has: () => false };
    const whileAlive = (ms) => sleep(ms).then(() => (own === controller ? undefined : new Promise(() => {})));
    const own = new Controller(
      { spool, pbx: link, persister, log, sleep: whileAlive },
      { pauseKeys: '*', resumeKeys: isToggle ? '*' : '#', longPauseSeconds: 5 },
    );
    (controller = own).connected();
  };
  pbx.onRecord = (id) => {
    if (pbx.writing(id) > 1) faults.push('two recorders');
    if (id === ID && promises.held.size > 0) faults.push(`a recorder started, though ${[...promises.held]}`);
  };
  pbx.onPausedTone = () => void (pbx.writing() > 0 && faults.push('the paused tone sounded while recording'));

  function press(who: string, wish: string): void {
    if (isToggle || wish === 'resume') promises.askResume('keys');
    const wanted = isToggle ? 'toggle' : wish === 'pause' ? 'paused' : 'recording';
    pbx.press(wanted === 'recording' ? '#' : '*', who === 'hooked' ? wanted : undefined);
    if (who !== 'hooked' || wanted !== 'paused' || pbx.isFull) return;
    promises.askPause('keys', 'pause')();
    if (pbx.writing() > 0) faults.push("a recorder ran on after the hook's pause");
  }

  function command(actor: string, wish: string): void {
    const resumes = wish === 'resume' || wish === 'force';
    if (resumes) promises.askResume(actor, wish === 'force');
    // The process alone knows whose a pause is while the disk is full, and it may be killed.
    const confirm = resumes ? undefined : promises.askPause(actor, wish as 'pause', !pbx.isFull);
    const wasFull = pbx.isFull;
    controller.command(ID, resumes ? 'resume' : (wish as 'pause'), { actor, force: wish === 'force' }).then(
      ({ recording }) => {
        if (!pbx.isUp) return;
        if (!wasFull) confirm?.();
        if (recording.state !== 'recording' && pbx.writing() > 0)
          faults.push(`a recorder ran on after ${wish}`);
        if (!resumes && recording.state === 'recording') faults.push('a pause was answered with recording');
        if (confirm && promises.held.has(actor) && pbx.writing(SPY_ID) > 0)
          faults.push('the second call recorded a pause');
      },
      (error) => ['pbx_unavailable', 'pause_overtaken'].includes(error.code) || faults.push(error.message),
    );
  }

  restart();
  pbx.begin();
  await jest.advanceTimersByTimeAsync(20);
  for (const { move, thenMs } of script) {
    const [who, wish] = move.split(' ');
    if (CLIENTS.includes(who)) command(who, wish);
    else if (who === 'hooked' || who === 'bare') press(who, wish);
    else if (move === 'hold') pbx.hold();
    else if (move === 'disk') pbx.isFull = !pbx.isFull;
    else restart();
    // The dialplan does one thing at a time on a channel.
    await jest.advanceTimersByTimeAsync(Math.max(thenMs, who === 'hooked' ? 6 : 1));
  }

  const sweep = async () => {
    await jest.advanceTimersByTimeAsync(20_000);
    controller.connected();
    for (let second = 0; second < 10; second++) {
      controller.tick();
      await jest.advanceTimersByTimeAsync(1000);
    }
  };
  [pbx.isHostile, pbx.isFull] = [false, false];
  await sweep();
  const { state } = spool.stepsAfter(ID, 0).at(-1);
  const seen = [ID, SPY_ID].map((id) => ({ writing: pbx.writing(id), shown: stored[id].recording.state }));
  const expected = { writing: state === 'recording' ? 1 : 0, shown: state };
  expect({ faults, seen }).toEqual({ faults: [], seen: [expected, expected] });

  pbx.isHostile = true;
  pbx.hangUp();
  await sweep();
  expect(faults).toEqual([]);
  for (const id of [ID, SPY_ID]) expect(stored[id]).toEqual(describeCall(spool.read(id)));
  expect(stored[ID]).toMatchObject({
    state: 'ended',
    attempts: [{ sipCode: 200 }],
    recording: { interrupted: false },
  });
}

test('with events shuffled, repeated and dropped, a pause holds and a recording comes back', async () => {
  await fc.assert(fc.asyncProperty(moves, fc.nat(), fc.boolean(), play), {
    seed: Number(process.env.MODEL_SEED ?? 20_261),
    // Shrinking a script takes minutes.
    endOnFailure: !process.env.MODEL_SHRINK,
    numRuns: Number(process.env.MODEL_RUNS ?? 200),
  });
}, 600_000);

/** A controller on a PBX that is prompt and loses nothing. `answers` replace the PBX's own. */
function onCalmPbx({ getsEvents = true, ...answers }) {
  const spool = new Spool(fs.mkdtempSync(join(root, 'spool-')));
  const pbx = new SimulatedPbx(spool, seededRandom(1));
  pbx.isHostile = false;
  const link = { ...pbx.connect((event) => getsEvents && controller.handle(event)), ...answers };
  const controller = new Controller(
    { spool, pbx: link, persister: { update() {}, has: () => false }, log: quiet, sleep },
    { pauseKeys: '*', resumeKeys: '#', longPauseSeconds: 5 },
  );
  return { pbx, controller };
}

test('a resume that the hangup handler overtakes finds the call ended, and no fault in the spool', async () => {
  const { pbx, controller } = onCalmPbx({ getsEvents: false });
  pbx.begin();
  pbx.press('*', 'paused');
  await jest.advanceTimersByTimeAsync(100);

  const refusal = controller.command(ID, 'resume', { actor: 'test' }).catch((error) => error.code);
  pbx.runHangupHandler();
  await jest.advanceTimersByTimeAsync(100);
  expect([await refusal, pbx.writing()]).toEqual(['call_not_live', 0]);
});

test('a recorder that somebody else stops is started again, also on a channel driver that counts no packets', async () => {
  const { pbx, controller } = onCalmPbx({ packets: async () => undefined });
  controller.connected();
  pbx.begin();
  await jest.advanceTimersByTimeAsync(500);
  pbx.stopRecorders();
  for (let second = 0; second < 6; second++) {
    controller.tick();
    await jest.advanceTimersByTimeAsync(1000);
  }
  expect(pbx.writing()).toBe(1);
});

test('the calls are checked one after another, so that a pause waits behind the questions of one at most', async () => {
  const askedAt = new Map<string, number>();
  const sourceOf = async ({ id }) => (askedAt.set(id, Date.now()), '1');
  const { pbx, controller } = onCalmPbx({ sourceOf });
  controller.connected();
  pbx.begin();
  await jest.advanceTimersByTimeAsync(1000);

  askedAt.clear();
  controller.tick();
  await jest.advanceTimersByTimeAsync(500);
  expect(Math.abs(askedAt.get('spy') - askedAt.get('customer'))).toBeGreaterThanOrEqual(5);
});

describe('a masquerade into a bridge', () => {
  const SECOND = { id: 'second', name: 'PJSIP/second-00000004' };
  const gone = { type: 'destroyed', channel: AGENT };
  const announced = { type: 'replaced', channel: AGENT, successor: SECOND };
  const left = (channel) => ({ type: 'left', channel, bridge: BRIDGE });

  test.each([
    ['that no event announces is found by asking', [gone], [ID]],
    ['that is announced after the hangup is found too', [gone, announced], [ID]],
    ['counts from its announcement', [announced], [ID]],
    ['is not believed of a channel that has left since the question', [gone, left(SECOND)], []],
    ['does not happen if the old channel leaves first', [announced, left(AGENT), gone], []],
  ])('%s', async (_, events, callIds) => {
    const membersOf = () => sleep(50).then(() => [CUSTOMER, SECOND]);
    const { pbx, controller } = onCalmPbx({ membersOf, repairAfterMasquerade: async () => {} });
    controller.connected();
    pbx.begin();
    await jest.advanceTimersByTimeAsync(1000);
    for (const event of events) {
      controller.handle({ ...event, at: Date.now() });
      await jest.advanceTimersByTimeAsync(10);
    }
    await jest.advanceTimersByTimeAsync(100);
    expect(controller.callsOfEndpoints(['second']).map(({ id }) => id)).toEqual(callIds);
  });
});
