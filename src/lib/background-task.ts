import { ErrorThrottle } from './error-throttle.js';
import type { Log } from './log.js';

const RETRY_MS = 1000;

/** Background work that runs when asked for, never twice at once, and again after a failure. */
export class BackgroundTask {
  #timer?: NodeJS.Timeout;
  #dueAt = Infinity;
  #last = Promise.resolve();
  #next?: Promise<void>;
  #stopped = false;

  constructor(
    private readonly work: () => Promise<void>,
    private readonly errorThrottle: ErrorThrottle,
  ) {}

  /** Asks for a run within this time. While it is failing, it keeps to its own pace. */
  within(ms: number): void {
    const delay = this.errorThrottle.ongoing ? RETRY_MS : ms;
    if (this.#stopped || performance.now() + delay >= this.#dueAt) return;
    clearTimeout(this.#timer);
    this.#dueAt = performance.now() + delay;
    this.#timer = setTimeout(() => void this.now(), delay);
  }

  /** Resolves, and never rejects, after a run that starts later than this call. */
  now(): Promise<void> {
    if (this.#stopped) return this.#last;
    return (this.#next ??= this.#last = this.#last.then(() => this.#run()));
  }

  stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    return this.#last;
  }

  async #run(): Promise<void> {
    clearTimeout(this.#timer);
    this.#dueAt = Infinity;
    this.#next = undefined;
    try {
      await this.work();
      this.errorThrottle.succeeded();
    } catch (error) {
      this.errorThrottle.failed(error);
      this.within(RETRY_MS);
    }
  }
}

/** A task that runs now, and again this long after each run. */
export function periodicTask(
  what: string,
  restMs: number,
  log: Log,
  work: () => Promise<unknown>,
): BackgroundTask {
  const task: BackgroundTask = new BackgroundTask(
    () => work().then(() => task.within(restMs)),
    new ErrorThrottle(what, log),
  );
  task.within(0);
  return task;
}
