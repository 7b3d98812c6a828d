import type { Call } from '../calls/call.js';
import type { CallStore } from '../db/calls/store.js';
import type { Log } from '../lib/log.js';
import { reasonOf } from '../lib/errors.js';
import type { CallEraser } from './erase.js';
import type { RecordingDeleter } from './delete.js';
import { DAY_MS } from '../lib/time.js';

export const RETENTION_ACTOR = 'retention';

export interface RetentionPolicy {
  retentionDays?: number;
  /** After this, the whole call is erased. */
  retentionDetailsDays?: number;
  /** Days by tag. Infinity keeps for ever. */
  retentionTags: Map<string, number>;
}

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
}

interface Run {
  isDryRun: boolean;
  actor?: string;
  onDue?: (id: string) => void;
  stopping?: AbortSignal;
}

const SAMPLE = 20;

/** Deletes recordings by age, and later the calls' details too if a setting asks for that. */
export class Retention {
  constructor(
    private readonly policy: RetentionPolicy,
    private readonly deps: {
      store: CallStore;
      recordingDeleter: RecordingDeleter;
      callEraser: CallEraser;
      log: Log;
    },
  ) {}

  get isOn(): boolean {
    return Boolean(this.policy.retentionDetailsDays) || this.#rules().some(([, days]) => days < Infinity);
  }

  async run({ isDryRun, actor = RETENTION_ACTOR, onDue, stopping }: Run): Promise<RetentionReport> {
    const { retentionDays: days = null, retentionTags } = this.policy;
    const tags = Object.fromEntries(
      [...retentionTags].map(([tag, kept]) => [tag, kept < Infinity ? kept : null]),
    );
    const report: RetentionReport = {
      days,
      tags,
      due: 0,
      held: 0,
      failed: 0,
      sample: [],
      details: { days: this.policy.retentionDetailsDays ?? null, due: 0 },
    };
    for await (const { id, hold, isDue } of this.#expired()) {
      if (stopping?.aborted) break;
      try {
        if (hold) report.held++;
        else if (isDryRun || (await this.deps.recordingDeleter.delete(id, actor, 'retention', isDue))) {
          if (report.due++ < SAMPLE) report.sample.push(id);
          onDue?.(id);
        }
      } catch (error) {
        report.failed++;
        this.deps.log.error({ callId: id, reason: reasonOf(error) }, 'cannot delete an expired recording');
      }
    }
    await this.#expireDetails(report, { isDryRun, actor, onDue, stopping });
    return report;
  }

  async #expireDetails(
    report: RetentionReport,
    { isDryRun, actor = RETENTION_ACTOR, onDue, stopping }: Run,
  ): Promise<void> {
    const { days } = report.details;
    if (days === null) return;
    // A tag that keeps the recording for longer keeps the call.
    const isDue = (call: Call) => {
      const kept = this.policy.retentionTags.get(this.#governing(call) ?? '') ?? 0;
      return call.recording.state !== 'merging' && Date.parse(call.startedAt) < Date.now() - kept * DAY_MS;
    };
    for await (const call of this.deps.store.all({ state: 'ended', until: Date.now() - days * DAY_MS })) {
      if (stopping?.aborted) break;
      if (call.hold || !isDue(call)) continue;
      try {
        if (!isDryRun && !(await this.deps.callEraser.erase(call, actor, 'retention', isDue))) continue;
        report.details.due++;
        onDue?.(`${call.id} and its details`);
      } catch (error) {
        report.failed++;
        this.deps.log.error({ callId: call.id, reason: reasonOf(error) }, 'cannot erase an expired call');
      }
    }
    if (!isDryRun && report.details.due > 0) await this.deps.callEraser.dropTraces();
  }

  /** Each call is found by the one rule that governs it. */
  async *#expired() {
    for (const [tag, days] of this.#rules().filter(([, kept]) => kept < Infinity)) {
      const isDue = (call: Call) => this.#governing(call) === tag;
      for (const recordingState of ['ready', 'failed'] as const) {
        for await (const call of this.deps.store.all({
          tag,
          recordingState,
          until: Date.now() - days * DAY_MS,
        })) {
          if (isDue(call)) yield { ...call, isDue };
        }
      }
    }
  }

  #rules(): [tag: string | undefined, days: number][] {
    return [...this.policy.retentionTags, [undefined, this.policy.retentionDays ?? Infinity]];
  }

  /** Of a call's tags, the one that keeps it longest. */
  #governing({ tags = [] }: Call): string | undefined {
    const rules = [...this.policy.retentionTags].filter(([tag]) => tags.includes(tag));
    const longest = Math.max(...rules.map(([, days]) => days));
    return rules.find(([, days]) => days === longest)?.[0];
  }
}
