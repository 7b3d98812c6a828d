import { countBacklog, countRetrying, countScans, dueScans } from '../db/calls/scans.js';
import type { Readable } from '../db/database.js';
import type { ScanStatus } from './status.js';

/** A backlog that has shrunk within this time is moving. */
const MOVING_MS = 60_000;
/** Counting a million takes a while, and must not take most of the time. */
const REST_PER_MS = 10;

/** Counts the scans in the background, so that the status needs no database. */
export class ScanCounter {
  status: ScanStatus | null = null;
  #backlog = 0;
  #movedAt = 0;
  #restsUntil = 0;

  constructor(private readonly database: Readable) {}

  async count(now = Date.now()): Promise<void> {
    if (now < this.#restsUntil) return;
    const { database } = this;
    const begunAt = performance.now();
    const backlog = await countBacklog(database);
    if (backlog < this.#backlog || this.#backlog === 0) this.#movedAt = now;
    this.#backlog = backlog;
    const isBacklogStuck = now - this.#movedAt > MOVING_MS;
    const [oldestNew] = await dueScans(database, false, 1);
    const since = Math.min(oldestNew?.scan_due_at ?? Infinity, backlog > 0 ? this.#movedAt : Infinity);
    this.status = {
      flagged: await countScans(database, 'flagged'),
      waiting: await countScans(database, 'waiting'),
      failed: await countScans(database, 'failed'),
      retrying:
        (await countRetrying(database, false)) + (isBacklogStuck ? await countRetrying(database, true) : 0),
      oldestMs: since < Infinity ? Math.max(0, now - since) : null,
    };
    this.#restsUntil = now + REST_PER_MS * (performance.now() - begunAt);
  }
}
