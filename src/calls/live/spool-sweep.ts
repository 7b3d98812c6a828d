import type { Interval } from '../model/intervals.js';
import { endOf, legsOf, watchedSince } from '../model/legs.js';
import type { CallRecord } from '../model/record.js';
import { asHeardBySpy, coversOf } from '../pause/covers.js';
import { PausedCalls, type Traces, missedCovers, wasInConference } from '../pause/missed-pauses.js';
import { confidentialTimesOf, timelineOf } from '../pause/timeline.js';
import { unlessGone } from './errors.js';
import type { LiveCall } from './live-call.js';
import type { Deps, LiveCalls } from './live-calls.js';

/** A journal that names no leg is given this long to get its first line. */
const EMPTY_JOURNAL_MS = 60_000;
/** A PBX that is up has been read within this long of our start. */
const FIRST_SNAPSHOT_MS = 10_000;
const POLL_MS = 100;

interface Snapshot {
  at: number;
  /** By leg. */
  traces: ReadonlyMap<string, Traces>;
}

/** Brings the spool, the store and the PBX into agreement, one call at a time, so that a pause never waits for it. */
export class SpoolSweep {
  /** Set while some call may have heard a pause that we did not see. */
  #unwatched: { since: number; snapshot?: Snapshot } | undefined;
  /** Kept until a snapshot tells what the live calls are linked to. By then these calls may have left the spool. */
  #paused = new PausedCalls();
  #isRunning = false;
  #isStopped = false;

  constructor(
    private readonly deps: Deps,
    private readonly calls: LiveCalls,
  ) {}

  /** No call goes to be merged from now until the next run has looked for the pauses that it may have heard. */
  noteUnwatched(since: number, snapshot = this.#unwatched?.snapshot): void {
    this.#unwatched = { since: Math.min(since, this.#unwatched?.since ?? since), snapshot };
    this.calls.holdBackEnded();
  }

  stop(): void {
    this.#isStopped = true;
  }

  async run(): Promise<void> {
    if (this.#isRunning) return;
    this.#isRunning = true;
    try {
      do await this.#sweep();
      while (this.#unwatched && !this.#isStopped);
    } catch (error) {
      this.deps.log.error({ err: error }, 'could not read the spool');
    } finally {
      this.#isRunning = false;
    }
  }

  /** `seenAt` is when the PBX was last known to have the call's legs. A fault of one call's own is only logged. */
  async reconcile(id: string, seenAt = 0): Promise<void> {
    try {
      await this.#reconcile(id, seenAt);
    } catch (error) {
      this.deps.log.error({ callId: id, err: error }, 'could not reconcile the call');
    }
    await this.deps.sleep(0);
  }

  async #sweep(): Promise<void> {
    const { spool, persister } = this.deps;
    const unwatched = this.#unwatched;
    const known = this.calls.all().map(({ call }) => call.id);
    const ids = [
      ...new Set([
        ...known,
        ...spool
          .ids()
          .filter((id) => !persister.has(id))
          .reverse(),
      ]),
    ];
    if (unwatched) await this.#coverMissedPauses(ids, unwatched.since, unwatched.snapshot);
    if (this.#unwatched !== unwatched || this.#isStopped) return;
    this.#unwatched = undefined;
    this.calls.releaseEnded();
    for (const id of ids) if (this.#mayGoOn()) await this.reconcile(id);
  }

  #mayGoOn = () => !this.#isStopped && !this.#unwatched;

  async #coverMissedPauses(ids: string[], since: number, snapshot?: Snapshot): Promise<void> {
    const tracesOf = (record: CallRecord): Traces | undefined => {
      // Until the PBX has been read, a call that goes on may be in a conference.
      if (!snapshot) return endOf(record) === null ? { conference: 'in' } : undefined;
      return legsOf(record).flatMap(
        ({ id, role }) => (role === 'outside' && snapshot.traces.get(id)) || [],
      )[0];
    };
    const records: CallRecord[] = [];
    for (const id of new Set([...ids, ...this.calls.heldBack()])) {
      if (this.#isStopped) return;
      try {
        const record = this.deps.spool.read(id);
        records.push(record);
        this.#paused.add(record, tracesOf(record));
      } catch {
        // `reconcile` reports it.
      }
      await this.deps.sleep(0);
    }
    // The snapshot spares such a call the pauses of every call that goes on, and brings another run.
    const longestWaitMs = !snapshot && records.some(wasInConference) ? FIRST_SNAPSHOT_MS : 0;
    for (let waitedMs = 0; waitedMs < longestWaitMs; waitedMs += POLL_MS) {
      await this.deps.sleep(POLL_MS);
      if (this.#unwatched?.snapshot || this.#isStopped) return;
    }
    for (const record of records) {
      const unwatched = { from: since, to: endOf(record) ?? snapshot?.at ?? since };
      unwatched.to = Math.min(unwatched.to, watchedSince(record));
      const traces = tracesOf(record);
      for (const source of this.#paused.relatedTo(record, traces))
        this.#cover(record, source, unwatched, traces?.isSpy);
      await this.deps.sleep(0);
    }
    if (snapshot) this.#paused = new PausedCalls();
  }

  #cover(record: CallRecord, source: CallRecord, unwatched: Interval, isSpy?: boolean): void {
    const listener = this.calls.get(record.id)?.call.record ?? record;
    // A cover that is going on is in the hands of the shared pauses.
    const isHearing = coversOf(listener).some(({ by, to }) => by === source.id && to === Infinity);
    if (isHearing && endOf(listener) === null) return;
    const pauses = confidentialTimesOf(timelineOf(source));
    const { facts } = missedCovers(listener, source.id, isSpy ? asHeardBySpy(pauses) : pauses, unwatched);
    if (facts.length === 0) return;
    this.deps.log.warn(
      { callId: record.id },
      'the call may have heard a pause while we were down, which is left out',
    );
    const call = this.calls.find(record.id)?.call;
    for (const fact of facts) call?.appendToJournal(fact);
  }

  async #reconcile(id: string, seenAt: number): Promise<void> {
    const { spool, pbx } = this.deps;
    this.calls.get(id)?.call.reload();
    const session = this.calls.find(id);
    if (!session) return;
    const { call, recorder } = session;
    if (call.legs.length === 0) return this.#dropIfEmpty(call);
    // While the PBX is out of reach, a call that it has lost looks just like one that goes on.
    if (!pbx.links().ami) return;

    let at: number | undefined;
    for (const leg of call.legs.filter(({ endedAt }) => endedAt === null)) {
      if (await pbx.exists(leg.id)) continue;
      // A paused call writes nothing, so its last write can be long before its end.
      call.markLost(leg.id, (at ??= Math.max(spool.lastWrite(id), seenAt) || Date.now()));
    }
    if (!call.hasEnded) await recorder.reconcile().catch(unlessGone);
  }

  async #dropIfEmpty(call: LiveCall): Promise<void> {
    const { spool } = this.deps;
    const lastWrite = spool.lastWrite(call.id);
    if (Date.now() - lastWrite < EMPTY_JOURNAL_MS) return;
    if (call.steps().some((step) => step.state === 'recording')) {
      // Audio whose journal and steps did not survive a power cut is still a call.
      call.appendToJournal({ kind: 'lost', leg: 'unknown', at: lastWrite });
    } else {
      this.calls.forget(call.id);
      await spool.remove(call.id);
    }
  }
}
