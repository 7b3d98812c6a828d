import { createHmac } from 'node:crypto';
import { BackgroundTask } from '../lib/background-task.js';
import { withDeadline } from '../lib/deadline.js';
import { ErrorThrottle } from '../lib/error-throttle.js';
import { reasonOf } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import { type Failure, type Lane, MAX_BACK_OFF_MS, type Message, type Outbox } from './outbox.js';
import type { Target } from './targets.js';

/** In each lane. */
const AT_ONCE = 8;
const POLL_MS = 250;
const DEADLINE_MS = 10_000;
const LEASE_MS = 15_000;

/** Delivers one target's messages by the Standard Webhooks specification. Each target has a sender of its own. */
export class WebhookSender {
  readonly #errorThrottle: ErrorThrottle;
  readonly #task: BackgroundTask;
  readonly #underWay: Record<Lane, Set<Promise<void>>> = { new: new Set(), retried: new Set() };
  /** The receiver has asked for no requests before this time. */
  #quietUntil = 0;

  constructor(
    private readonly target: Target,
    private readonly secrets: readonly string[],
    private readonly outbox: Outbox,
    private readonly stopping: AbortSignal,
    log: Log,
  ) {
    this.#errorThrottle = new ErrorThrottle(`a webhook to ${target.origin}`, log);
    this.#task = new BackgroundTask(() => this.#fillLanes(), new ErrorThrottle('sending webhooks', log));
  }

  start(): this {
    this.#task.within(0);
    return this;
  }

  async stop(): Promise<void> {
    await this.#task.stop();
    await Promise.all([...this.#underWay.new, ...this.#underWay.retried]);
  }

  async #fillLanes(): Promise<void> {
    this.#task.within(POLL_MS);
    for (const lane of Date.now() < this.#quietUntil ? [] : (['new', 'retried'] as const)) {
      const underWay = this.#underWay[lane];
      if (underWay.size === AT_ONCE) continue;
      for (const message of await this.outbox.lease(
        this.target.id,
        lane,
        AT_ONCE - underWay.size,
        LEASE_MS,
      )) {
        // If the attempt cannot be recorded, the lease runs out and it is made again.
        const delivery = this.#deliver(message)
          .catch(() => false)
          .then((isDelivered) => {
            underWay.delete(delivery);
            // Failed retries wait for the next poll, so that a dead receiver is not hammered.
            if (isDelivered || lane === 'new') this.#task.within(0);
          });
        underWay.add(delivery);
      }
    }
  }

  async #deliver(message: Message): Promise<boolean> {
    let failure: Failure | undefined;
    let isGone = false;
    try {
      const { ok, status, headers } = await this.#post(message);
      const waitMs = retryAfterMs(headers.get('retry-after') ?? '');
      if (status === 429 || status === 503)
        this.#quietUntil = Math.max(this.#quietUntil, Date.now() + waitMs);
      if (!ok) failure = { reason: `the answer was HTTP ${status}`, waitMs };
      isGone = status === 410;
    } catch (error) {
      failure = { reason: reasonOf(error) };
    }
    if (!failure) this.#errorThrottle.succeeded();
    else if (!this.stopping.aborted) this.#errorThrottle.failed(failure.reason);
    await this.outbox.recordAttempt(message, failure);
    if (isGone) await this.outbox.disable(this.target.id);
    return !failure;
  }

  async #post({ id, payload }: Message): Promise<Response> {
    const timestamp = String(Math.floor(Date.now() / 1000));
    const signatures = this.secrets.map((secret) => {
      const key = Buffer.from(secret.replace('whsec_', ''), 'base64');
      return `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.${payload}`).digest('base64')}`;
    });
    // Node 20 keeps every signal that AbortSignal.any has made from a long-lived one.
    const request = new AbortController();
    const abort = () => request.abort();
    this.stopping.throwIfAborted();
    this.stopping.addEventListener('abort', abort);
    try {
      const sent = fetch(this.target.url, {
        method: 'POST',
        headers: {
          'content-type': 'application/json',
          'webhook-id': id,
          'webhook-timestamp': timestamp,
          'webhook-signature': signatures.join(' '),
        },
        body: payload,
        // Targets come from the settings alone.
        redirect: 'manual',
        signal: request.signal,
      });
      const response = await withDeadline(DEADLINE_MS, sent, abort);
      await response.body?.cancel();
      return response;
    } finally {
      this.stopping.removeEventListener('abort', abort);
    }
  }
}

/** The header gives seconds or a date. */
function retryAfterMs(header: string): number {
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return ms > 0 ? Math.min(ms, MAX_BACK_OFF_MS) : 0;
}
