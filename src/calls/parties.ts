import type { LiveCalls, Tracked } from './live-calls.js';
import type { Channel } from './ports.js';
import { endpointOf } from './record.js';
import { type Topology, isLocal } from './topology.js';

/** Answers who is on which call, by role. Whoever is joined to a call and not known to be outside is inside. */
export class Parties {
  /** Channels whose phone has put the other side on hold. */
  readonly holding = new Set<string>();

  constructor(
    private readonly topology: Topology,
    private readonly calls: LiveCalls,
  ) {}

  /** The calls whose recorded leg this channel talks with, nearest first, its own included. */
  recording(channel: Channel): Tracked[] {
    const legs = [channel.id, ...this.topology.joinedTo(channel.name)];
    return [...new Set(legs.flatMap((leg) => this.calls.recordedOn(leg) ?? []))];
  }

  /** The calls that this channel faces without being their outside party, its own call first. */
  facedBy(channel: Channel): Tracked[] {
    if (isLocal(channel.name) || this.calls.roleOf(channel.id) === 'outside') return [];
    const own = this.calls.ofLeg(channel.id);
    return this.recording(channel)
      .filter((tracked) => this.#facing(tracked).some(({ id }) => id === channel.id))
      .sort((a, b) => Number(b === own) - Number(a === own));
  }

  /** The calls on which this channel is an inside party. */
  controlledBy(channel: Channel): Tracked[] {
    return this.facedBy(channel).filter((tracked) =>
      this.insideOf(tracked).some(({ id }) => id === channel.id),
    );
  }

  /**
   * Nearest first. A Local channel is nobody: it only passes on what someone else says or keys. A stranger in a
   * conference may be anybody.
   */
  insideOf(tracked: Tracked): Channel[] {
    return this.#facing(tracked).filter(({ id, name, inConference }) => {
      const role = this.calls.roleOf(id) ?? (inConference ? undefined : 'inside');
      return !isLocal(name) && role === 'inside';
    });
  }

  /** Whether the outside party is talking with someone, and not ringing, parked or on hold. */
  isTalking(tracked: Tracked): boolean {
    const others = this.#facing(tracked).filter(({ name }) => !isLocal(name));
    return others.some(({ id }) => !this.holding.has(id));
  }

  isSpiedOn(channel: string): boolean {
    return this.topology.isSpiedOn(channel);
  }

  /** The conversations that an endpoint is in. One that it holds counts only if there is no other. */
  conversationsOf(endpoint: string): Tracked[] {
    const bridged = this.topology.bridged();
    const talking = bridged
      .filter((channel) => endpointOf(channel.name) === endpoint)
      .flatMap((channel) => {
        const [tracked] = this.controlledBy(channel);
        return tracked ? { id: channel.id, tracked } : [];
      });
    const dialling = this.calls.all().flatMap((tracked) => {
      const [origin] = tracked.call.legs;
      const isDialling =
        origin?.role === 'inside' &&
        origin.endedAt === null &&
        endpointOf(origin.channel) === endpoint &&
        !bridged.some(({ id }) => id === origin.id);
      return isDialling ? { id: origin.id, tracked } : [];
    });
    const all = [...talking, ...dialling];
    const active = all.filter(({ id }) => !this.holding.has(id));
    return [...new Set((active.length > 0 ? active : all).map(({ tracked }) => tracked))];
  }

  #facing({ call }: Tracked) {
    return this.topology.facing(call.recordedLeg?.channel ?? '');
  }
}
