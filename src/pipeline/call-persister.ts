import { type Call, type Recording, describeCall } from '../calls/call.js';
import type { CallSink } from '../calls/live/ports.js';
import { isSettled } from '../calls/model/legs.js';
import type { CallRecord } from '../calls/model/record.js';
import type { EventLog } from '../audit/event-log.js';
import type { Feed } from '../monitoring/events.js';
import type { Metrics } from '../monitoring/metrics.js';
import type { Workload } from '../monitoring/status.js';
import { BackgroundTask } from '../lib/background-task.js';
import { ErrorThrottle } from '../lib/error-throttle.js';
import { reasonOf } from '../lib/errors.js';
import { BacklogCounter } from './backlog-counter.js';
import { MergeScheduler, type MergeSchedulerDeps } from './merge-scheduler.js';

export interface CallPersisterDeps extends MergeSchedulerDeps {
  feed: Feed;
  metrics: Metrics;
  eventLog: Pick<EventLog, 'noteOutcome'>;
}

/** Each batch costs a sync of the disk, and most of that is the same for one call as for fifty. */
const LIVE_LAG_MS = 500;
/** How much of a backlog is saved at a time, and so how much of it a live call or a request waits for. */
const BACKLOG_PAGE = 25;

/** Writes calls to the store in batches, newest record only, and hands the ended ones to the merge scheduler. */
export class CallPersister implements CallSink {
  readonly #unsaved = new Map<string, CallRecord>();
  /** The calls that were seen with a leg up, until their end is stored. They go ahead of any backlog. */
  readonly #live = new Set<string>();
  readonly #backlog = new BacklogCounter();
  readonly #mergeScheduler: MergeScheduler;
  readonly #errorThrottle: ErrorThrottle;
  readonly #saving: BackgroundTask;

  constructor(private readonly deps: CallPersisterDeps) {
    this.#mergeScheduler = new MergeScheduler(deps, {
      hasUnsavedUpdate: (id) => this.#unsaved.has(id),
      announce: (id, state) => this.#announce(id, state),
      forget: (id) => this.#backlog.leave(id),
    });
    this.#errorThrottle = new ErrorThrottle('storing calls', deps.log);
    this.#saving = new BackgroundTask(() => this.#save(), this.#errorThrottle);
  }

  update(record: CallRecord): void {
    this.#unsaved.set(record.id, record);
    if (!isSettled(record)) this.#live.add(record.id);
    // The status counts a call that waits for its page, too.
    if (!this.#live.has(record.id)) for (const { call } of this.#describe(record)) this.#backlog.enter(call);
    this.#saving.within(LIVE_LAG_MS);
  }

  has(id: string): boolean {
    return this.#unsaved.has(id) || this.#mergeScheduler.has(id);
  }

  /** True while the store refuses writes, which a full disk does although it still answers reads. */
  get isStuck(): boolean {
    return this.#errorThrottle.ongoing;
  }

  /** Resolves once every update so far is stored, or the store has refused it. Of a backlog, it waits for one page. */
  async flush(): Promise<void> {
    if (this.#unsaved.size > 0 && !this.isStuck) await this.#saving.now();
  }

  workload(): Workload {
    return this.#backlog.workload();
  }

  retryQueueing(id: string): Promise<boolean> {
    return this.#mergeScheduler.retry(id);
  }

  async close(): Promise<void> {
    await this.flush();
    await this.#saving.stop();
    await this.#mergeScheduler.close();
  }

  async #save(): Promise<void> {
    const { store, pbx, feed, metrics } = this.deps;
    const live = [...this.#live].flatMap((id) => this.#unsaved.get(id) ?? []);
    const page = this.#backlogPage();
    const batch = [...live, ...page].flatMap((record) => this.#describe(record));
    const calls = batch.map(({ call }) => call);
    for (const call of calls) this.#backlog.enter(call);
    const refused = await store.save(pbx, calls, (call, before) => {
      metrics.countAttempts(call, before);
      feed.publish(call);
    });
    const finalized = new Set(refused);
    for (const { record, call } of batch) {
      if (this.#unsaved.get(record.id) === record) this.#drop(record);
      if (finalized.has(record.id)) this.#mergeScheduler.clear(record.id);
      else if (call.state === 'ended') this.#mergeScheduler.take(record);
      else this.#mergeScheduler.release(record.id);
    }
    if (page.length === BACKLOG_PAGE) this.#saving.within(0);
  }

  #backlogPage(): CallRecord[] {
    const page = [];
    for (const record of this.#unsaved.values())
      if (!this.#live.has(record.id) && page.push(record) === BACKLOG_PAGE) break;
    return page;
  }

  #drop(record: CallRecord): void {
    this.#unsaved.delete(record.id);
    if (isSettled(record)) this.#live.delete(record.id);
  }

  /** A worker may be on another host, so what it did is learnt from the store. False if it has to wait. */
  async #announce(id: string, state: Recording['state']): Promise<boolean> {
    if (this.#backlog.mergeStateOf(id) === state) return true;
    // Its merge may have been queued before scanning was switched on.
    if (state === 'ready' && this.deps.scan) await this.deps.store.requestScan(id, this.deps.scan);
    const call = (await this.deps.store.get(id))?.call;
    if (call?.state !== 'ended') return false;
    // Before the call can be finalized, so that a crash repeats it.
    await this.deps.eventLog.noteOutcome(call);
    // A save that is under way may publish an older view after this one.
    if (this.#unsaved.has(id)) return false;
    this.#backlog.setMergeState(id, call.recording.state);
    this.deps.metrics.countRecording(call);
    this.deps.feed.publish(call);
    return call.recording.state === state;
  }

  /** One record that makes no sense must not hold up the rest. It stays in the spool. */
  #describe(record: CallRecord): { record: CallRecord; call: Call }[] {
    try {
      return [{ record, call: describeCall(record) }];
    } catch (error) {
      this.deps.log.error({ callId: record.id, reason: reasonOf(error) }, 'cannot describe the call');
      this.#drop(record);
      return [];
    }
  }
}
