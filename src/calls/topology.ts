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
    return this.#reach(id, this.#neighbours(id));
  }

  /** Those of them that its bridge leads to, without whoever is behind it if it is a Local channel. */
  facing(id: string): Channel[] {
    return this.#reach(id, this.#bridgedTo(id));
  }

  #reach(origin: string, first: string[]): Channel[] {
    const reached = new Set(first);
    for (const id of reached) if (id !== origin) for (const next of this.#neighbours(id)) reached.add(next);
    reached.delete(origin);
    return [...reached].flatMap((id) => this.#places.get(id)?.channel ?? []);
  }

  #neighbours(id: string): string[] {
    const channel = this.#places.get(id)?.channel;
    const otherHalf = channel && isLocal(channel) && this.#idsByName.get(otherHalfOf(channel.name));
    return otherHalf ? [...this.#bridgedTo(id), otherHalf] : this.#bridgedTo(id);
  }

  #bridgedTo(id: string): string[] {
    const bridge = this.#places.get(id)?.bridge;
    const members = [...(this.#members.get(bridge?.id ?? '') ?? [])];
    return bridge?.kind === 'call' || (bridge?.kind === 'conference' && members.length <= 2) ? members : [];
  }
}

export const otherHalfOf = (name: string) => name.slice(0, -1) + (name.endsWith('1') ? '2' : '1');
