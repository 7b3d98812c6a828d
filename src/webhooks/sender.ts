import { BackgroundTask } from '../lib/background-task.js';
import { ErrorThrottle } from '../lib/error-throttle.js';
import { reasonOf } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import { type Failure, type Lane, MAX_BACK_OFF_MS, type Message, type Outbox } from './outbox.js';
import { postJson, signatureHeaders } from './post.js';
import type { Target } from './targets.js';

/** In each lane. */
const AT_ONCE = 8;
const POLL_MS = 250;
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
      const signed = signatureHeaders(message.id, message.payload, this.secrets);
      const { ok, status, headers } = await postJson(this.target.url, message.payload, this.stopping, signed);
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
}

/** The header gives seconds or a date. */
function retryAfterMs(header: string): number {
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return ms > 0 ? Math.min(ms, MAX_BACK_OFF_MS) : 0;
}
