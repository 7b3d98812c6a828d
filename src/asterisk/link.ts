import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { onConnection } from '../lib/deadline.js';
import { reasonOf } from '../lib/errors.js';
import type { Log } from '../lib/log.js';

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
  /** When the PBX last answered a ping or a login. */
  answeredAt = Date.now();
  readonly #closing = new AbortController();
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
      failure.signal.addEventListener('abort', () => (this.#live = undefined));
      setMaxListeners(0, failure.signal);
      try {
        await onConnection(failure, DEADLINE_MS, session.open());
        failure.signal.throwIfAborted();
        this.#live = { session, failure };
        this.answeredAt = Date.now();
        [retryMs, complaint] = [RETRY_MS.first, { message: '', at: 0 }];
        this.log.info({}, `${this.name} connected`);
        onUp();
        for (;;) {
          await sleep(HEARTBEAT_MS, undefined, { signal: failure.signal });
          await this.ping();
        }
      } catch (error) {
        failure.abort(error);
      }
      session.close();
      this.#closing.signal.removeEventListener('abort', stop);
      if (this.#closing.signal.aborted) return;

      const message = `${this.name} is down, retrying: ${reasonOf(failure.signal.reason)}`;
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
    return onConnection(this.#live.failure, DEADLINE_MS, send(this.#live.session));
  }

  async ping(): Promise<void> {
    await this.request((session) => session.ping());
    this.answeredAt = Date.now();
  }

  close(): void {
    this.#closing.abort();
  }
}
