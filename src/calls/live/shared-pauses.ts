import { type Channel, isLocal } from '../model/channels.js';
import { type Interval, clip, isOpen } from '../model/intervals.js';
import { type Initiator, isRequested } from '../model/record.js';
import { REASONS, asHeardBySpy } from '../pause/covers.js';
import { missedCovers } from '../pause/missed-pauses.js';
import { confidentialTimesOf } from '../pause/timeline.js';
import { unlessGone } from './errors.js';
import type { LiveCalls, CallSession } from './live-calls.js';
import type { Topology } from './topology.js';

/** A pause routine, which covers its channel from its request to the resume routine. */
interface Routine extends Initiator, Interval {
  channel: Channel;
  /** The call that it paused by a step, which therefore needs no cover. */
  ownCall: CallSession | undefined;
}

/** What a recording may be able to hear: another call, or the channel of a pause routine. */
type Source = CallSession | Routine;

const isRoutine = (source: Source) => 'channel' in source;

const reasonFor = (source: Source) => (isRoutine(source) ? REASONS.routine(source.from) : source.call.id);

/**
 * Pauses every recording that can hear a paused call or a pause routine, for as long as it can. It journals that as
 * covers, with the times of the events and not of our acting on them, so the merge leaves out whatever we were late for.
 */
export class SharedPauses {
  readonly #routines = new Map<string, Routine>();
  /** When a resume routine was the last to run on a channel. AMI can tell of it before ARI tells of a masquerade. */
  readonly #resumedAt = new Map<string, number>();
  /** What each call can hear, and since when. Most hear nothing, and are not listed. */
  readonly #hearing = new Map<CallSession, Map<Source, number>>();
  readonly #changed = new Set<CallSession>();
  #isLoadingSnapshot = false;

  constructor(
    private readonly calls: LiveCalls,
    private readonly topology: Topology,
    private readonly watchingSince: () => number,
  ) {}

  /** Makes a change that may alter who can hear this channel, or whom it can hear. */
  change(channel: Channel, at: number, apply: () => void = () => undefined): void {
    const before = this.topology.listenersOf(channel.name);
    apply();
    for (const session of this.#recordedOn([...before, ...this.topology.listenersOf(channel.name)])) {
      this.#listen(session, at);
    }
  }

  /** Replaces all that events have told by what `apply` tells of the PBX as it is now. */
  startOver(unwatchedSince: number, apply: () => void): void {
    this.#routines.clear();
    this.#resumedAt.clear();
    this.#hearing.clear();
    this.#isLoadingSnapshot = true;
    try {
      apply();
    } finally {
      this.#isLoadingSnapshot = false;
    }
    for (const session of this.calls.all().filter(({ call }) => !call.hasEnded)) {
      const { call } = session;
      const heard = this.#heardBy(session).map((source) => {
        const unwatched = { from: unwatchedSince, to: Infinity };
        const { since, facts } = missedCovers(
          call.record,
          reasonFor(source),
          this.#pausesOf(source),
          unwatched,
        );
        for (const fact of facts) call.appendToJournal(fact);
        return [source, since] as const;
      });
      if (heard.length > 0) this.#hearing.set(session, new Map(heard));
      const open = call.status.covers;
      this.#update(session);
      for (const { by } of open.filter((cover) => !call.status.covers.some(({ by }) => by === cover.by)))
        call.appendToJournal({ kind: 'guessed', by, at: Date.now() });
    }
  }

  beginRoutine(channel: Channel, initiator: Initiator, at: number, ownCall: CallSession | undefined): void {
    this.endRoutine(channel, at);
    const { source, actor } = initiator;
    const routine = { channel, source, actor, from: at, to: Infinity, ownCall };
    this.change(channel, at, () => this.#routines.set(channel.name, routine));
  }

  resumeRoutine(channel: Channel, at: number): void {
    this.endRoutine(channel, at);
    this.#resumedAt.set(channel.name, at);
  }

  endRoutine(channel: Channel, at: number): void {
    this.#resumedAt.delete(channel.name);
    if (this.#routines.has(channel.name)) this.change(channel, at, () => this.#routines.delete(channel.name));
  }

  /** The routine on a channel goes on with whoever is masqueraded into it. */
  replace(channel: Channel, successor: Channel, at: number): void {
    this.change(successor, at, () => {
      this.topology.replace(channel.name, successor.name);
      const routine = this.#routines.get(channel.name);
      if (!routine || !this.#routines.delete(channel.name) || !isOpen(routine)) return;
      // One that has ended is kept, for the listeners that ARI has yet to tell of.
      const resumedAt = this.#resumedAt.get(successor.name) ?? 0;
      const to = resumedAt > Math.max(at, routine.from) ? resumedAt : Infinity;
      this.#routines.set(successor.name, Object.assign(routine, { channel: successor, to }));
    });
  }

  /** Call on any change of a call. Changes made in one go are looked at once, and never from within one another. */
  noteChange(session: CallSession): void {
    const { call, recorder } = session;
    if (this.#hearing.size === 0 && call.status.covers.length === 0 && !recorder.lagsBehindCovers) return;
    if (this.#changed.size === 0) queueMicrotask(() => this.#flush());
    this.#changed.add(session);
  }

  /** Resolves once every recording that can hear one of these channels has been paused or resumed as it should be. */
  async reconcile(channels: string[]): Promise<void> {
    this.#flush();
    const listeners = this.#recordedOn(channels.flatMap((name) => [...this.topology.listenersOf(name)]));
    await Promise.all(
      listeners
        .filter(({ call }) => call.status.covers.length > 0)
        .map(({ recorder }) => recorder.reconcile().catch(unlessGone)),
    );
  }

  #flush(): void {
    for (const changed of this.#changed) {
      this.#changed.delete(changed);
      this.#update(changed);
      for (const [session, sources] of this.#hearing) {
        const hearsIt = [...sources.keys()].some((source) => source === changed || isRoutine(source));
        if (hearsIt) this.#update(session);
      }
    }
  }

  #recordedOn(names: string[]): CallSession[] {
    return [...new Set(names.flatMap((name) => this.calls.recordedOn(name) ?? []))];
  }

  #heardBy(session: CallSession): Source[] {
    const heard = session.call.outsideLegs.map((leg) => this.topology.heardBy(leg.channel));
    const names = heard.flatMap((each) => [...(each ?? [])]);
    const sources = heard.includes(undefined)
      ? [...this.calls.all(), ...this.#routines.values()]
      : [...this.#recordedOn(names), ...names.flatMap((name) => this.#routines.get(name) ?? [])];
    return sources.filter((source) => (isRoutine(source) ? source.ownCall : source) !== session);
  }

  #listen(session: CallSession, at: number): void {
    if (this.#isLoadingSnapshot) return;
    const earlier = this.#hearing.get(session) ?? new Map<Source, number>();
    const now = new Map(this.#heardBy(session).map((source) => [source, earlier.get(source) ?? at]));
    if (earlier.size === 0 && now.size === 0) return;
    for (const [source, from] of earlier)
      if (!now.has(source)) this.#journal(session, source, { from, to: at });
    if (now.size > 0) this.#hearing.set(session, now);
    else this.#hearing.delete(session);
    this.#update(session);
  }

  /** Brings a call's covers, and then its recorder, into line with what it hears. */
  #update(session: CallSession): void {
    const { call, recorder } = session;
    const reasons = [...(this.#hearing.get(session) ?? [])].flatMap(([source, from]) =>
      this.#journal(session, source, { from, to: Infinity }) ? reasonFor(source) : [],
    );
    // Any other cover is the dialplan's or from before a restart. It is over, provided that we know the PBX as it is.
    const isSure = !call.hasEnded && this.watchingSince() !== Infinity;
    for (const cover of isSure ? call.status.covers : []) {
      if (cover.kind !== 'mute' && !reasons.includes(cover.by)) call.uncover(cover, Date.now());
    }
    if (call.hasEnded) this.#hearing.delete(session);
    else if (isSure && recorder.lagsBehindCovers)
      this.calls.watch(session, 'share a pause', recorder.reconcile());
  }

  /** Journals the times at which the call heard this source while it was paused. True if it still does. */
  #journal({ call }: CallSession, source: Source, heard: Interval): boolean {
    const pauses = clip(this.#pausesOf(source), heard);
    const isSpy = call.outsideLegs.some(({ channel }) => this.topology.hearsThroughSpy(channel));
    const times = clip(isSpy ? asHeardBySpy(pauses) : pauses, { from: 0, to: call.timeline.endedAt });
    call.cover(reasonFor(source), times);
    return times.some(isOpen);
  }

  #pausesOf(source: Source): (Interval & Initiator)[] {
    if (!isRoutine(source)) {
      source.call.steps();
      return confidentialTimesOf(source.call.timeline);
    }
    // A resume of the channel's own call that ends every pause ends the routine's too, for everyone.
    const resumes = [source.ownCall, this.calls.recordedOn(source.channel.id)]
      .flatMap((session) => session?.call.steps() ?? [])
      .filter(
        (step) => step.state === 'recording' && step.at > source.from && isRequested(step) && !step.isRelease,
      );
    // On an agent's own channel it ends with that call too, or it would carry over to the next customer.
    const { ownCall, channel } = source;
    const isAgents =
      !isLocal(channel.name) &&
      ownCall?.call.legs.some(({ id, role }) => id === channel.id && role === 'inside');
    const endedAt = isAgents && ownCall ? ownCall.call.timeline.endedAt : Infinity;
    return [{ ...source, to: Math.min(source.to, endedAt, ...resumes.map(({ at }) => at)) }];
  }
}
