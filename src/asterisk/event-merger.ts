import { setTimeout as sleep } from 'node:timers/promises';
import type { PbxEvent } from '../calls/live/ports.js';
import type { AriSession } from './ari.js';
import type { Link } from './link.js';

/** The events of this long share one barrier. */
const BARRIER_EVERY_MS = 200;

/** These come by AMI alone. */
const AMI_ONLY: readonly PbxEvent['type'][] = [
  'routine',
  'unsaved',
  'spying',
  'stopped-spying',
  'muted',
  'unmuted',
  'queued',
];

/**
 * Puts AMI's events among ARI's. ARI tells of every bridge, but only of the channels that we have subscribed to, and AMI
 * tells of the rest. The two keep no order between them. A hangup that overtook a join would end a call before we knew
 * that it had heard a pause, so such an event waits at a barrier until ARI has caught up. It may then be a repeat.
 */
export class EventMerger {
  #waiting: PbxEvent[] = [];
  #isFlushing = false;

  constructor(
    private readonly ari: Link<AriSession>,
    private readonly deliver: (event: PbxEvent) => void,
  ) {}

  fromAmi(event: PbxEvent): void {
    if (AMI_ONLY.includes(event.type)) return this.deliver(event);
    // With no word of the bridges, the calls are left to the sweep, which looks for the pauses that they may have heard.
    const subscriptions = this.ari.session?.subscriptions;
    if (!subscriptions) return;
    if (event.type === 'destroyed') subscriptions.exclude(event.channel.id);
    // ARI's copy of an answer has the exact time.
    const mustWait = event.type === 'up' ? subscriptions.has(event.channel.id) : mayEndSomething(event);
    if (!mustWait) return this.deliver(event);
    this.#waiting.push(event);
    if (!this.#isFlushing) void this.#flush();
  }

  async #flush(): Promise<void> {
    this.#isFlushing = true;
    while (this.#waiting.length > 0) {
      await sleep(BARRIER_EVERY_MS, undefined, { ref: false });
      const events = this.#waiting.splice(0);
      // A failure drops the connection, and the next one begins with a snapshot.
      const hasCaughtUp = await this.ari.request((session) => session.barrier()).catch(() => false);
      if (hasCaughtUp) for (const event of events) this.deliver(event);
    }
    this.#isFlushing = false;
  }
}

const mayEndSomething = (event: PbxEvent) =>
  event.type === 'destroyed' ||
  (event.type === 'wrote' && event.facts.some(({ kind }) => ['hangup', 'cover', 'uncover'].includes(kind)));
