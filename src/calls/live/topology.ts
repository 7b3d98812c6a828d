import { type Channel, isLocal, otherHalfOf } from '../model/channels.js';
import type { Bridge } from './ports.js';

/**
 * Who can hear whom, through bridges, the two halves of Local channels, spies, and calls that loop back through a trunk. Channels go by name, since that is
 * all that tells a Local channel's other half.
 */
export class Topology {
  readonly #places = new Map<string, { channel: Channel; bridge: Bridge }>();
  readonly #members = new Map<string, Set<string>>();
  /** Each spy's target, or undefined if it could be anyone. */
  readonly #spies = new Map<string, string | undefined>();
  /** Each leg that left by a trunk and the leg on which it came back, in both directions. */
  readonly #loops = new Map<string, Set<string>>();

  enter(channel: Channel, bridge: Bridge): void {
    this.leave(channel.name);
    this.#places.set(channel.name, { channel, bridge });
    this.#members.set(bridge.id, (this.#members.get(bridge.id) ?? new Set<string>()).add(channel.name));
  }

  /** A move can report the new bridge before the old one, so a named bridge must be the current one. */
  leave(name: string, bridgeId?: string): void {
    const place = this.#places.get(name);
    if (!place || (bridgeId !== undefined && bridgeId !== place.bridge.id)) return;
    this.#places.delete(name);
    const members = this.#members.get(place.bridge.id);
    members?.delete(name);
    if (members?.size === 0) this.#members.delete(place.bridge.id);
  }

  /** It counts only for who hears whom. It may be a guess, and must not give anybody the keys. */
  loop(out: string, back: string): void {
    this.#loops.set(out, new Set(this.#loops.get(out)).add(back));
    this.#loops.set(back, new Set(this.#loops.get(back)).add(out));
  }

  /** For a channel that has hung up. */
  remove(name: string): void {
    this.leave(name);
    this.stopSpying(name);
    for (const other of this.#loops.get(name) ?? []) this.#loops.get(other)?.delete(name);
    this.#loops.delete(name);
  }

  startSpying(spy: string, target: string | undefined): void {
    this.#spies.set(spy, target);
  }

  stopSpying(spy: string): void {
    this.#spies.delete(spy);
  }

  /** A masquerade hands a channel's spies, and its own spying, to the one that takes its place. */
  replace(name: string, successor: string): void {
    for (const [spy, target] of [...this.#spies]) {
      if (target === name) this.#spies.set(spy, successor);
      if (spy === name) this.#spies.set(successor, target);
    }
  }

  clear(): void {
    for (const map of [this.#places, this.#members, this.#spies, this.#loops]) map.clear();
  }

  bridged(): Channel[] {
    return [...this.#places.values()].map(({ channel }) => channel);
  }

  /** This channel and those that it talks with, as far as they are in a bridge. */
  bridgedWith(name: string): Channel[] {
    return [...this.joinedTo(name)].flatMap((each) => this.#places.get(each)?.channel ?? []);
  }

  bridgeOf(name: string): Bridge | undefined {
    return this.#places.get(name)?.bridge;
  }

  sizeOfBridge(name: string): number {
    return this.#bridgedTo(name).length;
  }

  isSpiedOn(name: string): boolean {
    return [...this.#spies.values()].includes(name);
  }

  /** The channels that this one can hear, itself included, or undefined if that could be any. */
  heardBy(name: string): Set<string> | undefined {
    const heard = reach([name], (each) => [...this.#audible(each), ...[this.#spies.get(each) ?? []].flat()]);
    const isUnknown = [...heard].some((each) => this.#spies.has(each) && !this.#spies.get(each));
    return isUnknown ? undefined : heard;
  }

  hearsThroughSpy(name: string): boolean {
    const heard = this.heardBy(name);
    return !heard || [...heard].some((each) => this.#spies.has(each));
  }

  /** The channels that can hear this one, itself included. */
  listenersOf(name: string): Set<string> {
    const spiesOn = (target: string) =>
      [...this.#spies].flatMap(([spy, own]) => ((own ?? target) === target ? spy : []));
    return reach([name], (each) => [...this.#audible(each), ...spiesOn(each)]);
  }

  /** This channel and those that it talks with, nearest first. */
  joinedTo(name: string): Set<string> {
    return reach([name], (each) => this.#joined(each));
  }

  /**
   * The channels that its bridge leads to, nearest first, without whoever is behind it if it is a Local channel.
   * `inConference` marks those that are reached through a conference of more than two.
   */
  facing(name: string): (Channel & { inConference: boolean })[] {
    const beyond = (passes: (each: string) => boolean) =>
      reach([name], (each) =>
        !passes(each) ? [] : each === name ? this.#bridgedTo(each) : this.#joined(each),
      );
    const direct = beyond(
      (each) => this.bridgeOf(each)?.kind !== 'conference' || this.#bridgedTo(each).length <= 2,
    );
    return [...beyond(() => true)].slice(1).flatMap((each) => {
      const channel = this.#places.get(each)?.channel;
      return channel ? { ...channel, inConference: !direct.has(each) } : [];
    });
  }

  #audible(name: string): string[] {
    return [...this.#joined(name), ...(this.#loops.get(name) ?? [])];
  }

  #joined(name: string): string[] {
    return isLocal(name) ? [...this.#bridgedTo(name), otherHalfOf(name)] : this.#bridgedTo(name);
  }

  #bridgedTo(name: string): string[] {
    const bridge = this.bridgeOf(name);
    return bridge && bridge.kind !== 'holding' ? [...(this.#members.get(bridge.id) ?? [])] : [];
  }
}

/** Breadth first. */
function reach(start: string[], next: (name: string) => string[]): Set<string> {
  const reached = new Set(start);
  for (const name of reached) for (const each of next(name)) reached.add(each);
  return reached;
}
