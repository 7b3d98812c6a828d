import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Client } from 'ari-client';
import type { Channel } from '../calls/model/channels.js';

export const APP = 'callreel';

/** The names go in a URL, and Asterisk reads 4 KB of one. */
const BATCH = 25;

/**
 * The channels whose events one ARI connection gets. Asterisk turns every dialplan step of such a channel into JSON
 * before it applies the app's filter, so the app subscribes to as few as it can.
 */
export class Subscriptions {
  readonly #ids = new Set<string>();
  readonly #waiting = new Map<string, Channel>();
  #sending: Promise<unknown> = Promise.resolve();

  /** `send` makes a request within the connection's deadline. */
  constructor(
    private readonly send: <Result>(request: (client: Client) => Promise<Result>) => Promise<Result>,
    private readonly exists: (id: string) => Promise<boolean>,
  ) {}

  has(id: string): boolean {
    return this.#ids.has(id);
  }

  /** Channels that are added close together share a request. */
  async add(channel: Channel): Promise<void> {
    if (this.has(channel.id)) return;
    this.#ids.add(channel.id);
    this.#waiting.set(channel.id, channel);
    const sendBatch = () => nextTurn().then(() => this.#sendBatch());
    await (this.#sending = this.#sending.then(sendBatch, sendBatch));
  }

  /** For a channel that has hung up. Asterisk logs a warning if it is asked for one. */
  exclude(id: string): void {
    this.#ids.add(id);
    this.#waiting.delete(id);
  }

  /** Asterisk ends a channel's subscription when it destroys the channel. */
  forget(id: string): void {
    this.#ids.delete(id);
    this.#waiting.delete(id);
  }

  async #sendBatch(): Promise<void> {
    const batch = [...this.#waiting.values()].slice(0, BATCH);
    if (batch.length === 0) return;
    for (const { id } of batch) this.#waiting.delete(id);
    try {
      await this.#subscribe(batch.map(sourceOf));
    } catch {
      // One channel that has gone fails the whole request, and ARI does not say which.
      for (const channel of batch) await this.#subscribeIfThere(channel);
    }
  }

  async #subscribeIfThere(channel: Channel): Promise<void> {
    try {
      if (await this.exists(channel.id)) await this.#subscribe([sourceOf(channel)]);
      else this.forget(channel.id);
    } catch (error) {
      if (await this.exists(channel.id)) throw error;
    }
  }

  #subscribe(channels: string[]): Promise<unknown> {
    const eventSource = channels.map((channel) => `channel:${channel}`).join(',');
    return this.send(({ applications }) => applications.subscribe({ applicationName: APP, eventSource }));
  }
}

/** Asterisk finds a name in a hash table, and an id by looking at every channel. A comma would end either. */
const sourceOf = ({ id, name }: Channel) => (name.includes(',') ? id : name);
