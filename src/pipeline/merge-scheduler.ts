import { setImmediate } from 'node:timers/promises';
import type { Spool } from '../spool/spool.js';
import type { Recording } from '../calls/call.js';
import { isSettled } from '../calls/model/legs.js';
import type { CallRecord } from '../calls/model/record.js';
import type { MergeOutcome, Merged } from '../db/calls/rows.js';
import type { CallStore } from '../db/calls/store.js';
import { BackgroundTask } from '../lib/background-task.js';
import type { JobQueue } from '../queue/queue.js';
import { backOffMs } from '../lib/time.js';
import { ErrorThrottle } from '../lib/error-throttle.js';
import { closeOrphans } from './orphaned-calls.js';
import { type MergeOptions, type SegmentRoute, sourcesOf } from '../worker/merge-job.js';
import type { Log } from '../lib/log.js';
import { reasonOf } from '../lib/errors.js';

export interface MergeSchedulerDeps extends MergeOptions {
  pbx: string;
  spool: Spool;
  store: CallStore;
  queue: JobQueue;
  route: SegmentRoute;
  log: Log;
}

/** Whoever saves the calls, and tells the world of them. */
export interface MergeListener {
  hasUnsavedUpdate(id: string): boolean;
  /** Resolves to true once this state of the recording has been made known. */
  announce(id: string, state: Recording['state']): Promise<boolean>;
  forget(id: string): void;
}

interface EndedCall {
  record: CallRecord;
  /** How often we have made sure that it has a job, and when to do so next. */
  checks: number;
  checkAt: number;
}

const POLL_MS = 500;
const MAX_CHECK_MS = 30_000;
const QUEUEING_AT_ONCE = 4;
const PAGE = 100;

/**
 * Sees each ended call out of the spool:
 *
 *   ended --> queued --> merged --> finalized --> removed
 *               ^          |   every leg has ended, and the MP3 holds all that the spool does
 *               +----------+
 *
 * Each move is decided by what the database and the spool hold now, so a crash anywhere only repeats one.
 *
 * A round costs the same however many calls wait. It visits one page of the calls that the store lists as merged,
 * and one page of all the calls in turn, which finds the failed merges and the lost jobs.
 */
export class MergeScheduler {
  /** In the order of their next turn. */
  readonly #calls = new Map<string, EndedCall>();
  readonly #finalized = new Set<string>();
  /** The calls whose job is to be made sure of, and those for which that is under way. */
  readonly #toQueue = new Set<string>();
  readonly #queueing = new Map<string, Promise<void>>();
  readonly #errorThrottle: ErrorThrottle;
  readonly #round: BackgroundTask;
  #orphansClosed = false;

  constructor(
    private readonly deps: MergeSchedulerDeps,
    private readonly listener: MergeListener,
  ) {
    this.#errorThrottle = new ErrorThrottle('clearing the spool', deps.log);
    this.#round = new BackgroundTask(() => this.#advance(), this.#errorThrottle);
    this.#round.within(0);
  }

  /** The record must be the one that the store holds. */
  take(record: CallRecord): void {
    const known = this.#calls.get(record.id);
    if (known) known.record = record;
    else {
      this.#calls.set(record.id, { record, checks: 0, checkAt: 0 });
      this.#toQueue.add(record.id);
      this.#queueJobs();
    }
    this.#round.within(POLL_MS);
  }

  has(id: string): boolean {
    return this.#calls.has(id) || this.#finalized.has(id);
  }

  /** Ends the back-off of a call whose job could not be queued. False if the call is not waiting for a merge. */
  async retry(id: string): Promise<boolean> {
    const call = this.#calls.get(id);
    if (!call) return false;
    await this.deps.store.clearOutcome(id, 'failed');
    call.checks = call.checkAt = 0;
    this.#toQueue.add(id);
    this.#round.within(0);
    return true;
  }

  /** For a call that is live, even if it seemed to have ended. */
  release(id: string): void {
    this.#calls.delete(id);
  }

  /** For what is left of a finalized call: a half-removed entry, or a stray late line. */
  clear(id: string): void {
    this.#markFinalized(id);
    this.#round.within(0);
  }

  async close(): Promise<void> {
    await this.#round.stop();
    this.#calls.clear();
    await Promise.all(this.#queueing.values());
  }

  async #advance(): Promise<void> {
    const { store, pbx } = this.deps;
    if (!this.#orphansClosed) await closeOrphans(this.deps);
    this.#orphansClosed = true;

    const merged = (await store.mergedIds(pbx, PAGE)).filter((id) => this.#calls.has(id));
    const ids = [...new Set([...merged, ...this.#nextInTurn()])];
    const outcomes = await store.outcomes(ids);
    const finished = [];
    for (const id of ids) if (await this.#visit(id, outcomes.get(id))) finished.push(id);
    const finalized = await store.finalize(finished);
    for (const id of finalized) this.#markFinalized(id);
    this.#queueJobs();
    await this.#removeFinalized();
    // Otherwise a page for each poll would limit how fast a backlog drains.
    if (this.#calls.size > 0) this.#round.within(finalized.length > PAGE / 2 ? 0 : POLL_MS);
  }

  #nextInTurn(): string[] {
    const page = [];
    for (const entry of this.#calls) if (page.push(entry) === PAGE) break;
    for (const [id, call] of page) {
      this.#calls.delete(id);
      this.#calls.set(id, call);
    }
    return page.map(([id]) => id);
  }

  /** Resolves to true if the call can be finalized. */
  async #visit(id: string, outcome: MergeOutcome | undefined): Promise<boolean> {
    const call = this.#calls.get(id);
    if (!call) return false;
    const isAnnounced = await this.listener.announce(id, outcome?.state ?? 'merging');
    if (!this.#calls.has(id) || this.#queueing.has(id)) return false;
    if (!outcome || outcome.state === 'failed') {
      if (call.checkAt <= performance.now()) this.#toQueue.add(id);
      return false;
    }
    this.#toQueue.delete(id);
    if (!isAnnounced || !isSettled(call.record) || this.listener.hasUnsavedUpdate(id)) return false;
    if (this.#holdsEverything(outcome, call.record)) return true;
    await this.#mergeAgain(call, outcome);
    return false;
  }

  #markFinalized(id: string): void {
    this.#calls.delete(id);
    this.#finalized.add(id);
    this.listener.forget(id);
  }

  #holdsEverything(outcome: Merged, record: CallRecord): boolean {
    const { spool } = this.deps;
    if (outcome.state === 'deleted') return true;
    try {
      return !spool.has(record.id) || sourcesOf(spool, record).fingerprint === outcome.fingerprint;
    } catch {
      // The merge meets the same error, and reports it on the call.
      return false;
    }
  }

  /** Its next turn queues it, after announcing that it is merging again. */
  async #mergeAgain(call: EndedCall, { state }: Merged): Promise<void> {
    this.deps.log.warn({ callId: call.record.id }, 'the spool changed after the merge: merging again');
    await this.deps.store.clearOutcome(call.record.id, state);
    call.checks = call.checkAt = 0;
  }

  /** While the store is down, every attempt would only log an error. */
  #queueJobs(): void {
    for (const id of this.#toQueue) {
      if (this.#queueing.size >= QUEUEING_AT_ONCE || this.#errorThrottle.ongoing) return;
      this.#toQueue.delete(id);
      const call = this.#calls.get(id);
      if (!call || this.#queueing.has(id)) continue;
      const queueing = this.#ensureJob(call.record).then(() => {
        call.checkAt = performance.now() + backOffMs(++call.checks, MAX_CHECK_MS);
        this.#queueing.delete(id);
        this.#queueJobs();
      });
      this.#queueing.set(id, queueing);
    }
  }

  async #ensureJob(record: CallRecord): Promise<void> {
    const { store, queue, route, spool, gap, silenceDtmf, ageRecipients, scan, log } = this.deps;
    const { id } = record;
    try {
      // In this order, since a worker stores its outcome before its job is gone.
      if ((await queue.has(id)) || (await store.isMerged(id))) return;
      await queue.add(
        id,
        JSON.stringify(await route.send({ record, gap, silenceDtmf, ageRecipients, scan }, spool)),
      );
    } catch (error) {
      const failure = reasonOf(error);
      log.error({ callId: id, reason: failure }, 'cannot queue the merge: the segments wait in the spool');
      // This fails too if the database is what is down, and the line above has said so.
      await store.setOutcome(id, { state: 'failed', failure }).catch(() => undefined);
    }
  }

  /** A failure is left to the controller's next sweep, which brings the call back here. */
  async #removeFinalized(): Promise<void> {
    for (const id of this.#finalized) {
      await this.deps.spool.remove(id).catch((error: unknown) => {
        this.deps.log.error({ callId: id, reason: reasonOf(error) }, 'cannot remove the call from the spool');
      });
      this.#finalized.delete(id);
      // A call without audio is removed synchronously.
      await setImmediate();
    }
  }
}
