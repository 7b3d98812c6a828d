import type { LiveCalls, CallSession } from './live-calls.js';
import type { Channel } from './ports.js';
import { endpointOf } from '../model/record.js';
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
  recording(channel: Channel): CallSession[] {
    const legs = [channel.id, ...this.topology.joinedTo(channel.name)];
    return [...new Set(legs.flatMap((leg) => this.calls.recordedOn(leg) ?? []))];
  }

  /** The call of the channel with this unique id: the one that it talks with, or else the one that it is a leg of. */
  callOf(id: string): CallSession | undefined {
    const channel = this.topology.bridged().find((each) => each.id === id);
    return (channel && this.recording(channel)[0]) ?? this.calls.ofLeg(id);
  }

  /** The calls that this channel faces without being their outside party, its own call first. */
  facedBy(channel: Channel): CallSession[] {
    if (isLocal(channel.name) || this.calls.roleOf(channel.id) === 'outside') return [];
    const own = this.calls.ofLeg(channel.id);
    return this.recording(channel)
      .filter((session) => this.#facing(session).some(({ id }) => id === channel.id))
      .sort((a, b) => Number(b === own) - Number(a === own));
  }

  /** The calls on which this channel is an inside party. */
  controlledBy(channel: Channel): CallSession[] {
    return this.facedBy(channel).filter((session) =>
      this.insideOf(session).some(({ id }) => id === channel.id),
    );
  }

  /**
   * Nearest first. A Local channel is nobody: it only passes on what someone else says or keys. A stranger in a
   * conference may be anybody.
   */
  insideOf(session: CallSession): Channel[] {
    return this.#facing(session).filter(({ id, name, inConference }) => {
      const role = this.calls.roleOf(id) ?? (inConference ? undefined : 'inside');
      return !isLocal(name) && role === 'inside';
    });
  }

  /** Whether the outside party is talking with someone, and not ringing, parked or on hold. */
  isTalking(session: CallSession): boolean {
    const others = this.#facing(session).filter(({ name }) => !isLocal(name));
    return others.some(({ id }) => !this.holding.has(id));
  }

  /** Whether all whom the outside party faces have put them on hold. */
  isOnHold(session: CallSession): boolean {
    return !this.isTalking(session) && this.#facing(session).some(({ name }) => !isLocal(name));
  }

  isSpiedOn(channel: string): boolean {
    return this.topology.isSpiedOn(channel);
  }

  /** The conversations that an endpoint is in. One that it holds counts only if there is no other. */
  conversationsOf(endpoint: string): CallSession[] {
    const bridged = this.topology.bridged();
    const talking = bridged
      .filter((channel) => endpointOf(channel.name) === endpoint)
      .flatMap((channel) => {
        const [session] = this.controlledBy(channel);
        return session ? { id: channel.id, session } : [];
      });
    const dialling = this.calls.all().flatMap((session) => {
      const [origin] = session.call.legs;
      const isDialling =
        origin?.role === 'inside' &&
        origin.endedAt === null &&
        endpointOf(origin.channel) === endpoint &&
        !bridged.some(({ id }) => id === origin.id);
      return isDialling ? { id: origin.id, session } : [];
    });
    const all = [...talking, ...dialling];
    const active = all.filter(({ id }) => !this.holding.has(id));
    return [...new Set((active.length > 0 ? active : all).map(({ session }) => session))];
  }

  #facing({ call }: CallSession) {
    return this.topology.facing(call.recordedLeg?.channel ?? '');
  }
}
