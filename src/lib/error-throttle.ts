import { reasonOf } from './errors.js';
import type { Log } from './log.js';

/** Logs the start and the end of a run of failures, not each one. */
export class ErrorThrottle {
  #reason?: string;

  constructor(
    private readonly what: string,
    private readonly log: Log,
  ) {}

  get ongoing(): boolean {
    return this.#reason !== undefined;
  }

  failed(error: unknown): void {
    const reason = reasonOf(error);
    if (reason !== this.#reason) this.log.error({ reason }, `${this.what} failed, and will be retried`);
    this.#reason = reason;
  }

  succeeded(): void {
    if (this.ongoing) this.log.info({}, `${this.what} works again`);
    this.#reason = undefined;
  }
}
