import type { LiveCalls, CallSession } from './live-calls.js';
import { type Channel, endpointOf, isLocal } from '../model/channels.js';
import type { Pbx } from './ports.js';
import type { Topology } from './topology.js';

/** Answers who is on which call, by role. Whoever is joined to a call, and is neither on a trunk nor known to be outside, is inside. */
export class Parties {
  /** Channels whose phone has put the other side on hold. */
  readonly holding = new Set<string>();
  /** When each channel last left a bridge. */
  readonly leftAt = new Map<string, number>();

  constructor(
    private readonly topology: Topology,
    private readonly calls: LiveCalls,
    private readonly pbx: Pick<Pbx, 'trunks'>,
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
      const role =
        this.calls.roleOf(id) ?? (inConference || this.pbx.trunks().carry(name) ? undefined : 'inside');
      return !isLocal(name) && role === 'inside';
    });
  }

  /** Those who talk with the outside party or hold them, and an agent who is dialling them. */
  agentsOn(session: CallSession): Channel[] {
    return [...this.insideOf(session), ...this.#dialling(session)];
  }

  /** The channel whose RTP is the outside party's: the recorded leg, or whatever is behind it if that is a Local one. */
  carrierOf(session: CallSession): Channel | undefined {
    const leg = session.call.recordedLeg;
    if (!leg || !isLocal(leg.channel)) return leg && { id: leg.id, name: leg.channel };
    const facing = this.#facing(session).map(({ name }) => name);
    const behind = this.topology
      .bridgedWith(leg.channel)
      .find(({ name }) => !isLocal(name) && !facing.includes(name));
    return behind ?? { id: leg.id, name: leg.channel };
  }

  /** Whoever talks with the outside party, unless there are several, whose voices Asterisk mixes into a stream of its own. */
  onlyPartnerOf(session: CallSession): Channel | undefined {
    const [only, ...others] = this.#facing(session).filter(
      ({ id, name }) => !isLocal(name) && !this.holding.has(id),
    );
    return others.length === 0 ? only : undefined;
  }

  isThreeWay({ name }: Channel): boolean {
    return [...this.topology.joinedTo(name)].some((each) => this.topology.sizeOfBridge(each) > 2);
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
    const talking = this.topology
      .bridged()
      .filter(
        ({ id, name }) =>
          endpointOf(name) === endpoint || this.calls.ofLeg(id)?.call.agentOf(id) === endpoint,
      )
      .flatMap((channel) => {
        const [session] = this.controlledBy(channel);
        return session ? { id: channel.id, session } : [];
      });
    const dialling = this.calls
      .all()
      .flatMap((session) =>
        this.#dialling(session).flatMap(({ id, name }) =>
          endpointOf(name) === endpoint ? { id, session } : [],
        ),
      );
    const all = [...talking, ...dialling];
    const active = all.filter(({ id }) => !this.holding.has(id));
    return [...new Set((active.length > 0 ? active : all).map(({ session }) => session))];
  }

  /** An agent who has handed the call on may stay off hook, and is not dialling. */
  #dialling({ call }: CallSession): Channel[] {
    const [origin] = call.legs;
    if (origin?.role !== 'inside' || origin.endedAt !== null || call.hasEnded) return [];
    const hasLeft = (this.leftAt.get(origin.id) ?? 0) > origin.startedAt;
    const isBridged = this.topology.bridgedWith(origin.channel).some(({ id }) => id === origin.id);
    return hasLeft || isBridged ? [] : [{ id: origin.id, name: origin.channel }];
  }

  #facing({ call }: CallSession) {
    return this.topology.facing(call.recordedLeg?.channel ?? '');
  }
}
