import type { Call } from '../calls/call.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import type { Log } from '../lib/log.js';
import { reasonOf } from '../lib/errors.js';
import type { CallEraser } from './erase.js';
import type { RecordingDeleter } from './delete.js';
import { RecordingError } from './errors.js';
import { fingerprintOf, requireExpected, requireFingerprint } from './expected.js';
import {
  type RetentionPolicy,
  expiryOf,
  periodsOf,
  shortensRetention,
  withRetention,
} from './retention-policy.js';
import { type RetentionSuspension, WHY_SUSPENDED } from './retention-suspension.js';
import { DAY_MS } from '../lib/time.js';

export const RETENTION_ACTOR = 'retention';

export interface RetentionReport {
  days: number | null;
  tags: Record<string, number | null>;
  /** Recordings past their time: deleted, or to be deleted if it is a dry run. */
  due: number;
  held: number;
  failed: number;
  sample: string[];
  /** Calls whose details are past their time too. */
  details: { days: number | null; due: number };
  /** The calls that were found due for either, each counted once. */
  calls: number;
  /** Of a dry run: every call whose recording is due, and every call whose details are. */
  preview?: { recordings: string[]; details: string[]; fingerprint: string };
}

interface Run {
  isDryRun: boolean;
  actor?: string;
  /** Nothing is deleted unless `calls` is this. */
  expected?: number;
  /** Nor unless the calls are still those of this dry run. */
  fingerprint?: string;
  onDue?: (id: string) => void;
  onErased?: (id: string) => void;
  stopping?: AbortSignal;
}

const SAMPLE = 20;

/** Deletes recordings by age, and later the calls' details too if a setting asks for that. */
export class Retention {
  constructor(
    private readonly policy: RetentionPolicy,
    private readonly deps: {
      database: Database;
      store: CallStore;
      recordingDeleter: RecordingDeleter;
      callEraser: CallEraser;
      retentionSuspension: RetentionSuspension;
      log: Log;
    },
  ) {}

  get isOn(): boolean {
    return Boolean(this.policy.retentionDetailsDays) || this.#rules().some(([, days]) => days < Infinity);
  }

  /** The call, with until when it is kept. */
  show(call: Call): Call {
    return withRetention(this.policy, call);
  }

  isShortened({ tags = [] }: Call, newTags: string[]): boolean {
    return shortensRetention(this.policy, tags, newTags);
  }

  /** It first finds what is due, and then touches nothing else. Each call is checked again under its lock. */
  async run(run: Run): Promise<RetentionReport> {
    const { isDryRun, actor = RETENTION_ACTOR, expected, onDue, onErased, stopping } = run;
    const { database, store, recordingDeleter, callEraser, retentionSuspension, log } = this.deps;
    const { recordings, details, held } = await this.#findDue(stopping);
    // After the search, which may have found calls that were listed again meanwhile.
    if (!isDryRun && (await retentionSuspension.isInForce()))
      throw new RecordingError('retention_suspended', `Retention is suspended. ${WHY_SUSPENDED}`);
    const calls = new Set([...recordings, ...details]).size;
    requireExpected(expected, calls);
    const fingerprint = fingerprintOf(recordings, details);
    requireFingerprint(run.fingerprint, fingerprint);

    const { retentionDays: days = null, retentionDetailsDays = null, retentionTags } = this.policy;
    const report: RetentionReport = {
      days,
      tags: Object.fromEntries([...retentionTags].map(([tag, kept]) => [tag, kept < Infinity ? kept : null])),
      due: 0,
      held,
      failed: 0,
      sample: [],
      details: { days: retentionDetailsDays, due: 0 },
      calls,
      ...(isDryRun && { preview: { recordings, details, fingerprint } }),
    };
    const failed = (callId: string, message: string) => (error: unknown) => {
      const code = error instanceof RecordingError && error.code;
      if (code === 'under_hold') report.held++;
      else if (code !== 'call_not_found') {
        report.failed++;
        log.error({ callId, reason: reasonOf(error) }, message);
      }
      return false;
    };
    const deleteAudio = (id: string) => recordingDeleter.delete(id, actor, 'retention', this.#isAudioDue);
    const erase = async (id: string) => {
      const stored = await store.get(id);
      return stored && callEraser.erase(stored.call, actor, 'retention', this.#areDetailsDue);
    };

    for (const id of recordings) {
      if (stopping?.aborted) break;
      if (!isDryRun && !(await deleteAudio(id).catch(failed(id, 'cannot delete an expired recording'))))
        continue;
      if (report.due++ < SAMPLE) report.sample.push(id);
      onDue?.(id);
    }
    for (const id of details) {
      if (stopping?.aborted) break;
      if (!isDryRun && !(await erase(id).catch(failed(id, 'cannot erase an expired call')))) continue;
      if (!isDryRun) onErased?.(id);
      report.details.due++;
      onDue?.(`${id} and its details`);
    }
    if (!isDryRun) await database.dropOldPages();
    return report;
  }

  async #findDue(stopping?: AbortSignal) {
    const { store } = this.deps;
    const due = { recordings: [] as string[], details: [] as string[], held: 0 };
    for (const [tag, days] of this.#rules().filter(([, kept]) => kept < Infinity)) {
      for (const recordingState of ['ready', 'failed'] as const) {
        for await (const call of store.all({ tag, recordingState, until: Date.now() - days * DAY_MS })) {
          if (stopping?.aborted) return due;
          // Each call is found by the one rule that governs it.
          if (periodsOf(this.policy, call.tags).tag !== tag) continue;
          if (call.hold) due.held++;
          else due.recordings.push(call.id);
        }
      }
    }
    const days = this.policy.retentionDetailsDays;
    if (!days) return due;
    for await (const call of store.all({ state: 'ended', held: false, until: Date.now() - days * DAY_MS })) {
      if (stopping?.aborted) break;
      if (this.#areDetailsDue(call)) due.details.push(call.id);
    }
    return due;
  }

  readonly #isAudioDue = (call: Call) => expiryOf(call, periodsOf(this.policy, call.tags).audio) < Date.now();

  readonly #areDetailsDue = (call: Call) =>
    call.recording.state !== 'merging' &&
    expiryOf(call, periodsOf(this.policy, call.tags).details) < Date.now();

  #rules(): [tag: string | undefined, days: number][] {
    return [...this.policy.retentionTags, [undefined, this.policy.retentionDays ?? Infinity]];
  }
}
