import type { Bridge, Channel } from './ports.js';

export const isLocal = (channel: Channel) => channel.name.startsWith('Local/');

/** Who can hear whom, through bridges and the two halves of Local channels. */
export class Topology {
  readonly #places = new Map<string, { channel: Channel; bridge: Bridge }>();
  readonly #members = new Map<string, Set<string>>();
  readonly #idsByName = new Map<string, string>();

  enter(channel: Channel, bridge: Bridge): void {
    this.leave(channel.id);
    this.#places.set(channel.id, { channel, bridge });
    this.#idsByName.set(channel.name, channel.id);
    this.#members.set(bridge.id, (this.#members.get(bridge.id) ?? new Set<string>()).add(channel.id));
  }

  /** A move can report the new bridge before the old one, so a named bridge must be the current one. */
  leave(id: string, bridgeId?: string): void {
    const place = this.#places.get(id);
    if (!place || (bridgeId !== undefined && bridgeId !== place.bridge.id)) return;
    this.#places.delete(id);
    this.#idsByName.delete(place.channel.name);
    const members = this.#members.get(place.bridge.id);
    members?.delete(id);
    if (members?.size === 0) this.#members.delete(place.bridge.id);
  }

  clear(): void {
    this.#places.clear();
    this.#members.clear();
    this.#idsByName.clear();
  }

  bridged(): Channel[] {
    return [...this.#places.values()].map(({ channel }) => channel);
  }

  /** The other channels that share audio with this one, nearest first. */
  joinedTo(id: string): Channel[] {
    const reached = new Set([id]);
    for (const next of reached) for (const neighbour of this.#neighbours(next)) reached.add(neighbour);
    reached.delete(id);
    return [...reached].flatMap((other) => this.#places.get(other)?.channel ?? []);
  }

  #neighbours(id: string): string[] {
    const place = this.#places.get(id);
    if (!place) return [];
    const { channel, bridge } = place;
    const members = [...(this.#members.get(bridge.id) ?? [])];
    const isCall = bridge.kind === 'call' || (bridge.kind === 'conference' && members.length <= 2);
    const otherHalf = isLocal(channel) ? this.#idsByName.get(otherHalfOf(channel.name)) : undefined;
    return [...(isCall ? members : []), ...(otherHalf ? [otherHalf] : [])];
  }
}

export const otherHalfOf = (name: string) => name.slice(0, -1) + (name.endsWith('1') ? '2' : '1');
