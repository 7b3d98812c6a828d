import type { Log } from '../lib/log.js';

const LATE_MS = 1000;
/** Long enough to bridge the gap between one late event and the next. */
const REMEMBERED_MS = 3000;

/** Notices when the PBX's events arrive long after they were raised. */
export class Lateness {
  #lateUntil = 0;

  constructor(private readonly log: Log) {}

  get isLate(): boolean {
    return Date.now() < this.#lateUntil;
  }

  note(raisedAt: number): void {
    const lateMs = Date.now() - raisedAt;
    if (!(lateMs > LATE_MS)) return;
    if (!this.isLate) this.log.warn({ lateMs }, "the PBX's events are late: it or callreel is short of CPU");
    this.#lateUntil = Date.now() + REMEMBERED_MS;
  }
}
