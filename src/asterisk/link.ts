import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../calls/ports.js';

/** With the heartbeat, a link that is slow or half open is dropped within 5 s. */
const DEADLINE_MS = 3000;
const HEARTBEAT_MS = 2000;
const RETRY_MS = { first: 100, longest: 2000 };
const REPEAT_COMPLAINT_MS = 60_000;

/** One connection. It is never reused, so nothing queued on it can be sent on a later one. */
export interface Session {
  open(): Promise<void>;
  ping(): Promise<unknown>;
  close(): void;
}

/** Keeps one of the PBX's interfaces connected for ever, and puts a deadline on everything asked of it. */
export class Link<Current extends Session> {
  readonly #closing = new AbortController();
  readonly #waiting = new Set<() => void>();
  #live: { session: Current; failure: AbortController } | undefined;

  /** `createSession` is given the function by which a session reports that it has failed. */
  constructor(
    private readonly name: string,
    private readonly createSession: (fail: (error: Error) => void) => Current,
    private readonly log: Log,
  ) {}

  get isUp(): boolean {
    return this.#live !== undefined;
  }

  get session(): Current | undefined {
    return this.#live?.session;
  }

  /** Runs until `close`. */
  async keepConnected(onUp: () => void): Promise<void> {
    let retryMs = RETRY_MS.first;
    let complaint = { message: '', at: 0 };
    for (;;) {
      const failure = new AbortController();
      const session = this.createSession((error) => failure.abort(error));
      const stop = () => failure.abort(new Error('callreel is stopping'));
      this.#closing.signal.addEventListener('abort', stop);
      failure.signal.addEventListener('abort', () => {
        this.#live = undefined;
        for (const abandon of this.#waiting) abandon();
      });
      try {
        await this.#guard(session.open(), failure);
        failure.signal.throwIfAborted();
        this.#live = { session, failure };
        [retryMs, complaint] = [RETRY_MS.first, { message: '', at: 0 }];
        this.log.info({}, `${this.name} connected`);
        onUp();
        for (;;) {
          await sleep(HEARTBEAT_MS, undefined, { signal: failure.signal });
          await this.#guard(session.ping(), failure);
        }
      } catch (error) {
        failure.abort(error);
      }
      session.close();
      this.#closing.signal.removeEventListener('abort', stop);
      if (this.#closing.signal.aborted) return;

      const message = `${this.name} is down, retrying: ${describe(failure.signal.reason)}`;
      if (message !== complaint.message || Date.now() - complaint.at > REPEAT_COMPLAINT_MS) {
        complaint = { message, at: Date.now() };
        this.log.error({}, message);
      }
      const wasStopped = await sleep(retryMs, false, { signal: this.#closing.signal }).catch(() => true);
      if (wasStopped) return;
      retryMs = Math.min(retryMs * 2, RETRY_MS.longest);
    }
  }

  async request<Result>(send: (session: Current) => Promise<Result>): Promise<Result> {
    if (!this.#live) throw new Error(`${this.name} is not connected`);
    return this.#guard(send(this.#live.session), this.#live.failure);
  }

  close(): void {
    this.#closing.abort();
  }

  /** A missed deadline fails the whole session, and with it everything else that waits on it. */
  #guard<Result>(pending: Promise<Result>, failure: AbortController): Promise<Result> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => failure.abort(new Error(`no answer within ${DEADLINE_MS} ms`)),
        DEADLINE_MS,
      );
      const finish = () => {
        clearTimeout(timer);
        this.#waiting.delete(abandon);
      };
      const abandon = () => {
        finish();
        reject(failure.signal.reason as Error);
      };
      this.#waiting.add(abandon);
      void pending.then(resolve, reject).then(finish);
    });
  }
}

function describe(reason: unknown): string {
  if (!(reason instanceof Error)) return String(reason);
  const { code } = reason as NodeJS.ErrnoException;
  return reason.cause ? describe(reason.cause) : reason.message || (code ?? reason.name);
}
