import { SERVICE } from '../audit/log.js';
import type { Call } from '../calls/call.js';
import type { Database } from '../db/database.js';
import { sql } from 'kysely';
import { reasonOf } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import { backOffMs } from '../lib/time.js';
import type { RetentionSuspension } from './retention-suspension.js';
import type { ScanReviewer } from './scan-review.js';

const AT_ONCE = 100;

/** SPOKEN_CARDS=redact. It works from the stored state, so it finds what a crash or a legal hold has left flagged. */
export class AutoRedactor {
  readonly #failing = new Map<string, { failures: number; dueAt: number }>();

  constructor(
    private readonly deps: {
      database: Database;
      scanReviewer: ScanReviewer;
      retentionSuspension: RetentionSuspension;
    },
    private readonly onRedacted: (call: Call) => void,
    private readonly log: Log,
  ) {}

  async redactSome(stopping?: AbortSignal): Promise<void> {
    const limit = AT_ONCE + this.#failing.size;
    const rows = await (
      await this.deps.database.ready()
    )
      .selectFrom('calls')
      .select('id')
      .where(
        sql<boolean>`scan_state = 'flagged' and hold_json is null and merge_state = 'ready' and signed = 1`,
      )
      .orderBy('started_at', 'desc')
      .limit(limit)
      .execute();
    if (rows.length > 0 && (await this.deps.retentionSuspension.isInForce())) return;
    const ids = new Set(rows.map(({ id }) => id));
    if (ids.size < limit) for (const id of this.#failing.keys()) if (!ids.has(id)) this.#failing.delete(id);
    for (const id of ids) {
      if (stopping?.aborted) return;
      if ((this.#failing.get(id)?.dueAt ?? 0) <= performance.now()) await this.#redact(id);
    }
  }

  async #redact(id: string): Promise<void> {
    try {
      this.onRedacted(await this.deps.scanReviewer.review(id, 'redact', SERVICE));
    } catch (error) {
      const failures = (this.#failing.get(id)?.failures ?? 0) + 1;
      this.#failing.set(id, { failures, dueAt: performance.now() + backOffMs(failures) });
      this.log.error({ callId: id, reason: reasonOf(error) }, 'cannot redact spoken card data');
    }
  }
}
