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

  /** The calls on which this channel is an inside party. */
  controlledBy(channel: Channel): Tracked[] {
    return this.recording(channel.id).filter((tracked) =>
      this.insideOf(tracked).some(({ id }) => id === channel.id),
    );
  }

  /** The calls whose recorder can hear this channel, its own included. */
  recording(channel: string): Tracked[] {
    const ids = [channel, ...this.topology.joinedTo(channel).map(({ id }) => id)];
    const calls = ids.flatMap((id) => (this.calls.roleOf(id) === 'outside' && this.calls.ofLeg(id)) || []);
    return [...new Set(calls)];
  }

  /** This call, and any other that records the same conversation. */
  alongside(tracked: Tracked): Tracked[] {
    return [...new Set([tracked, ...tracked.call.outsideLegs.flatMap((leg) => this.recording(leg.id))])];
  }

  /** Nearest first. A Local channel is nobody: it only passes on what someone else says or keys. */
  insideOf({ call }: Tracked): Channel[] {
    return this.topology
      .facing(call.recordedLeg?.id ?? '')
      .filter((channel) => !isLocal(channel) && (this.calls.roleOf(channel.id) ?? 'inside') === 'inside');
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
}
