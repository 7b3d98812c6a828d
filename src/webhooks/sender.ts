import { createHmac } from 'node:crypto';
import { withDeadline } from '../lib/deadline.js';
import { ErrorThrottle } from '../lib/error-throttle.js';
import type { Log } from '../lib/log.js';
import { reasonOf } from '../lib/errors.js';
import { type Message, type Outbox, targetOf } from './outbox.js';

const AT_ONCE = 8;
const DEADLINE_MS = 10_000;
const LEASE_MS = 15_000;

/** Delivers one target's messages by the Standard Webhooks specification. Each target has a sender of its own. */
export class WebhookSender {
  readonly #errorThrottle: ErrorThrottle;

  constructor(
    private readonly url: string,
    private readonly secret: string,
    private readonly outbox: Outbox,
    log: Log,
  ) {
    this.#errorThrottle = new ErrorThrottle(`a webhook to ${new URL(url).origin}`, log);
  }

  /** Sends all that is due. A round with no success ends it, so that a dead receiver is not hammered. */
  async sendDue(stopping: AbortSignal): Promise<void> {
    while (!stopping.aborted) {
      const messages = await this.outbox.lease(targetOf(this.url), AT_ONCE, LEASE_MS);
      const results = await Promise.all(messages.map((message) => this.#deliver(message, stopping)));
      if (!results.includes(true)) return;
    }
  }

  async #deliver(message: Message, stopping: AbortSignal): Promise<boolean> {
    let failure;
    try {
      await this.#post(message, stopping);
      this.#errorThrottle.succeeded();
    } catch (error) {
      if (!stopping.aborted) this.#errorThrottle.failed(error);
      failure = reasonOf(error);
    }
    await this.outbox.recordAttempt(message, failure);
    return !failure;
  }

  async #post({ id, payload }: Message, stopping: AbortSignal): Promise<void> {
    const timestamp = String(Math.floor(Date.now() / 1000));
    const key = Buffer.from(this.secret.replace('whsec_', ''), 'base64');
    const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${payload}`).digest('base64');
    // Node 20 keeps every signal that AbortSignal.any has made from a long-lived one.
    const request = new AbortController();
    const abort = () => request.abort();
    stopping.addEventListener('abort', abort);
    try {
      const response = await withDeadline(
        DEADLINE_MS,
        fetch(this.url, {
          method: 'POST',
          headers: {
            'content-type': 'application/json',
            'webhook-id': id,
            'webhook-timestamp': timestamp,
            'webhook-signature': `v1,${signature}`,
          },
          body: payload,
          // Targets come from the settings alone.
          redirect: 'manual',
          signal: request.signal,
        }),
        abort,
      );
      await response.body?.cancel();
      if (!response.ok) throw new Error(`the answer was HTTP ${response.status}`);
    } finally {
      stopping.removeEventListener('abort', abort);
    }
  }
}
