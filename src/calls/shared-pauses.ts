import { endOf } from './legs.js';
import type { LiveCalls, Tracked } from './live-calls.js';
import type { Channel } from './ports.js';
import { unlessGone } from './recorder.js';
import { type Asker, type Interval, isMute, isOpen, secretsOf } from './pauses.js';
import { type Topology, isLocal } from './topology.js';

/** A pause routine, which covers its channel from its request to the resume routine. */
interface Routine extends Asker, Interval {
  channel: Channel;
  /** The call that it paused by a step, which therefore needs no cover. */
  ownCall: Tracked | undefined;
}

/** What a recording may be able to hear: another call, or the channel of a pause routine. */
type Source = Tracked | Routine;

const isRoutine = (source: Source) => 'channel' in source;

const reasonOf = (source: Source) => (isRoutine(source) ? `routine-${source.from}` : source.call.id);

/**
 * Pauses every recording that can hear a paused call or a pause routine, for as long as it can. It journals that as
 * covers, with the times of the events and not of our acting on them, so the merge leaves out whatever we were late for.
 */
export class Coverage {
  readonly #routines = new Map<string, Routine>();
  /** What each call can hear, and since when. Most hear nothing, and are not listed. */
  readonly #hearing = new Map<Tracked, Map<Source, number>>();
  readonly #changed = new Set<Tracked>();
  #isSurveying = false;

  constructor(
    private readonly calls: LiveCalls,
    private readonly topology: Topology,
    private readonly watchingSince: () => number,
  ) {}

  /** Makes a change that may alter who can hear this channel, or whom it can hear. */
  change(channel: Channel, at: number, apply: () => void = () => undefined): void {
    const before = this.topology.listenersOf(channel.name);
    apply();
    for (const tracked of this.#recordedOn([...before, ...this.topology.listenersOf(channel.name)])) {
      this.#listen(tracked, at);
    }
  }

  /** Replaces all that events have told by what `apply` tells of the PBX as it is now. */
  startOver(apply: () => void): void {
    this.#routines.clear();
    this.#hearing.clear();
    this.#isSurveying = true;
    try {
      apply();
    } finally {
      this.#isSurveying = false;
    }
    const now = Date.now();
    for (const tracked of this.calls.all().filter(({ call }) => !call.hasEnded)) {
      const { call } = tracked;
      const wasCovered = call.openCovers;
      // Nothing says when a call joined, so it is taken to have heard all of a pause that is still on.
      const since = (source: Source) =>
        wasCovered.find(({ by }) => by === reasonOf(source))?.from ??
        this.#secrets(source).find(isOpen)?.from ??
        now;
      const heard = this.#heardBy(tracked);
      if (heard.length > 0)
        this.#hearing.set(tracked, new Map(heard.map((source) => [source, since(source)])));
      this.#update(tracked);
      const reasons = new Set([...wasCovered, ...call.openCovers].map(({ by }) => by));
      for (const by of reasons) {
        const isSure = [wasCovered, call.openCovers].every((covers) =>
          covers.some((cover) => cover.by === by),
        );
        if (!isSure) call.witness({ kind: 'guessed', by, at: now });
      }
    }
  }

  beginRoutine(channel: Channel, asker: Asker, at: number, ownCall: Tracked | undefined): void {
    this.endRoutine(channel, at);
    const { source, actor } = asker;
    const routine = { channel, source, actor, from: at, to: Infinity, ownCall };
    this.change(channel, at, () => this.#routines.set(channel.name, routine));
  }

  endRoutine(channel: Channel, at: number): void {
    if (this.#routines.has(channel.name)) this.change(channel, at, () => this.#routines.delete(channel.name));
  }

  /** The routine on a channel goes on with whoever is masqueraded into it. */
  replace(channel: Channel, successor: Channel, at: number): void {
    this.change(successor, at, () => {
      this.topology.replace(channel.name, successor.name);
      const routine = this.#routines.get(channel.name);
      if (!routine || !this.#routines.delete(channel.name)) return;
      this.#routines.set(successor.name, Object.assign(routine, { channel: successor }));
    });
  }

  /** Call on any change of a call. Changes made in one go are looked at once, and never from within one another. */
  noteChange(tracked: Tracked): void {
    const { call, recorder } = tracked;
    if (this.#hearing.size === 0 && call.openCovers.length === 0 && !recorder.lagsBehindCovers) return;
    if (this.#changed.size === 0) queueMicrotask(() => this.#flush());
    this.#changed.add(tracked);
  }

  /** Resolves once every recording that can hear one of these channels has been paused or resumed as it should be. */
  async settle(channels: string[]): Promise<void> {
    this.#flush();
    const listeners = this.#recordedOn(channels.flatMap((name) => [...this.topology.listenersOf(name)]));
    await Promise.all(
      listeners
        .filter(({ call }) => call.openCovers.length > 0)
        .map(({ recorder }) => recorder.settle().catch(unlessGone)),
    );
  }

  #flush(): void {
    for (const changed of this.#changed) {
      this.#changed.delete(changed);
      this.#update(changed);
      for (const [tracked, sources] of this.#hearing) {
        const hearsIt = [...sources.keys()].some((source) => source === changed || isRoutine(source));
        if (hearsIt) this.#update(tracked);
      }
    }
  }

  #recordedOn(names: string[]): Tracked[] {
    return [...new Set(names.flatMap((name) => this.calls.recordedOn(name) ?? []))];
  }

  #heardBy(tracked: Tracked): Source[] {
    const heard = tracked.call.outsideLegs.map((leg) => this.topology.heardBy(leg.channel));
    const names = heard.flatMap((each) => [...(each ?? [])]);
    const sources = heard.includes(undefined)
      ? [...this.calls.all(), ...this.#routines.values()]
      : [...this.#recordedOn(names), ...names.flatMap((name) => this.#routines.get(name) ?? [])];
    return sources.filter((source) => (isRoutine(source) ? source.ownCall : source) !== tracked);
  }

  #listen(tracked: Tracked, at: number): void {
    if (this.#isSurveying) return;
    const earlier = this.#hearing.get(tracked) ?? new Map<Source, number>();
    const now = new Map(this.#heardBy(tracked).map((source) => [source, earlier.get(source) ?? at]));
    if (earlier.size === 0 && now.size === 0) return;
    for (const [source, from] of earlier)
      if (!now.has(source)) this.#journal(tracked, source, { from, to: at });
    if (now.size > 0) this.#hearing.set(tracked, now);
    else this.#hearing.delete(tracked);
    this.#update(tracked);
  }

  /** Brings a call's covers, and then its recorder, into line with what it hears. */
  #update(tracked: Tracked): void {
    const { call, recorder } = tracked;
    const reasons = [...(this.#hearing.get(tracked) ?? [])].flatMap(([source, from]) =>
      this.#journal(tracked, source, { from, to: Infinity }) ? reasonOf(source) : [],
    );
    // Any other cover is the dialplan's or from before a restart. It is over, provided that we know the PBX as it is.
    const isSure = !call.hasEnded && this.watchingSince() !== Infinity;
    for (const cover of isSure ? call.openCovers : []) {
      if (!isMute(cover) && !reasons.includes(cover.by)) call.uncover(cover, Date.now());
    }
    if (call.hasEnded) this.#hearing.delete(tracked);
    else if (isSure && recorder.lagsBehindCovers)
      this.calls.watch(tracked, 'share a pause', recorder.settle());
  }

  /** Journals the times at which the call heard this source while it was paused. True if it still does. */
  #journal({ call }: Tracked, source: Source, heard: Interval): boolean {
    const times = this.#secrets(source).map((secret) => ({
      ...secret,
      from: Math.max(secret.from, heard.from),
      to: Math.min(secret.to, heard.to),
    }));
    call.cover(reasonOf(source), times);
    return times.some(isOpen);
  }

  #secrets(source: Source): (Interval & Asker)[] {
    if (!isRoutine(source)) return secretsOf({ ...source.call.record, steps: source.call.steps() });
    // A resume of the channel's own call, by any means, ends the routine's pause for everyone.
    const resumes = [source.ownCall, this.calls.recordedOn(source.channel.id)]
      .flatMap((tracked) => tracked?.call.steps() ?? [])
      .filter(
        ({ state, at, source: by }) =>
          state === 'recording' && at > source.from && by !== 'cut' && by !== 'start',
      );
    // On an agent's own channel it ends with that call too, or it would carry over to the next customer.
    const { ownCall, channel } = source;
    const isAgents =
      !isLocal(channel.name) &&
      ownCall?.call.legs.some(({ id, role }) => id === channel.id && role === 'inside');
    const endedAt = (isAgents && ownCall && endOf(ownCall.call.record)) || Infinity;
    return [{ ...source, to: Math.min(endedAt, ...resumes.map(({ at }) => at)) }];
  }
}
