import { isDeepStrictEqual } from 'node:util';
import type { EventLog } from '../audit/event-log.js';
import type { Call } from '../calls/call.js';
import { openFindings } from '../calls/model/review.js';
import type { Review, Scan } from '../calls/model/scan.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import { announceScan } from './announce-scan.js';
import { changeCall } from './change-call.js';
import { RecordingError, noSuchCall } from './errors.js';
import { decide } from './findings.js';
import type { PendingDeletes } from './pending-deletes.js';
import type { RecordingEditor } from './redact.js';

export interface ScanReviewerDeps {
  database: Database;
  store: CallStore;
  eventLog: EventLog;
  recordingEditor: RecordingEditor;
  pendingDeletes: PendingDeletes;
}

type Action = Review['action'];

/** Another decision came first, so what is left to do must be worked out again. */
class Overtaken extends Error {}

/** Decides what becomes of the card data that a scan found. */
export class ScanReviewer {
  /** A double click waits for the first click, and does not write a second MP3. */
  readonly #latest = new Map<string, Promise<unknown>>();

  constructor(private readonly deps: ScanReviewerDeps) {}

  /** Decides the finding with this index, or else all that are open. A repeat changes nothing. */
  review(id: string, action: Action, actor: string, finding?: number): Promise<Call> {
    const { database, eventLog } = this.deps;
    const run = async () => {
      // A remote worker's flag goes on record before its review.
      await (await database.ready()).transaction().execute((tx) => announceScan(tx, eventLog, id));
      return action === 'redact' ? this.#redact(id, actor, finding) : this.#dismiss(id, actor, finding);
    };
    const result = (this.#latest.get(id) ?? Promise.resolve()).then(run, run).finally(() => {
      if (this.#latest.get(id) === result) this.#latest.delete(id);
    });
    this.#latest.set(id, result);
    return result;
  }

  #dismiss(id: string, actor: string, finding?: number): Promise<Call> {
    return changeCall(this.deps.database, this.deps.eventLog, id, async (tx, call) => {
      const chosen = toDecide(scanOf(call), 'dismiss', finding);
      if (chosen.length > 0) return decide(tx, id, scanOf(call), chosen, { action: 'dismiss', actor });
    });
  }

  async #redact(id: string, actor: string, finding?: number): Promise<Call> {
    const { recordingEditor, pendingDeletes } = this.deps;
    const scan = scanOf(await this.#get(id));
    const chosen = toDecide(scan, 'redact', finding);
    if (chosen.length === 0) {
      // The first request may have failed to remove the old MP3.
      await pendingDeletes.confirmGone(id);
      return this.#get(id);
    }
    const ranges = scan.findings
      .filter((_, index) => chosen.includes(index))
      .map(({ fromMs, toMs, kind }) => ({ fromMs, toMs, reason: `Spoken ${kind.replace('-', ' ')}` }));
    try {
      return await recordingEditor.redactAll(id, actor, ranges, {
        findings: chosen,
        check(call) {
          if (!isDeepStrictEqual(call.recording.scan, scan)) throw new Overtaken();
        },
      });
    } catch (error) {
      if (error instanceof Overtaken) return this.#redact(id, actor, finding);
      throw error;
    }
  }

  async #get(id: string): Promise<Call> {
    const stored = await this.deps.store.get(id);
    if (!stored) throw noSuchCall();
    return stored.call;
  }
}

function scanOf({ recording: { scan } }: Call): Scan {
  if (scan?.state === 'flagged' || scan?.state === 'reviewed') return scan;
  const why = scan
    ? `The scan is ${scan.state}, and has nothing to review.`
    : 'The recording was not scanned.';
  throw new RecordingError('nothing_to_review', why);
}

/** The indexes of the findings to decide, and none for a repeat. Throws if an earlier decision stands in the way. */
function toDecide(scan: Scan, action: Action, index?: number): number[] {
  if (index === undefined) {
    if (scan.state === 'flagged') return openFindings(scan);
    const last = scan.findings.find(({ review }) => review?.at === scan.review?.at)?.review ?? scan.review;
    if (last && last.action !== action) throw alreadyReviewed(last);
    return [];
  }
  const finding = scan.findings[index];
  if (!finding) throw new RecordingError('finding_not_found', 'The scan has no finding with this index.');
  const { review } = finding;
  if (review?.action === action) return [];
  // A dismissal may be a mistake that leaves a card to be heard, but silenced audio does not come back.
  if (review?.action === 'redact') throw alreadyReviewed(review);
  return [index];
}

const alreadyReviewed = ({ action, actor }: Review) =>
  new RecordingError('already_reviewed', `${actor} has already chosen to ${action} it.`);
