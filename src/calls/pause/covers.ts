import { type Interval, isOpen, union, without } from '../model/intervals.js';
import { type CallRecord, type Initiator, type Observation, factsOf } from '../model/record.js';
import { TIMINGS } from './timings.js';

/**
 * A time for which a call counts as paused, though no step of its own says so. It can hear a paused `call` or a pause
 * `routine`, another system has sent a `mute`, or a pause key was carried out `late`.
 */
export interface Cover extends Interval, Initiator {
  kind: 'call' | 'routine' | 'mute' | 'late';
  /** Its reason, as the journal names it. */
  by: string;
}

/** The journal's name for each reason. That of a call is its id. */
export const REASONS = {
  routine: (askedAt: number) => `routine-${askedAt}`,
  mute: (direction: 'read' | 'write') => `mute-${direction}`,
  late: 'late',
};

const kindOf = (by: string) =>
  (['routine', 'mute', 'late'] as const).find((kind) => by.startsWith(kind)) ?? 'call';

export function coversOf(record: CallRecord): Cover[] {
  const ends = factsOf(record, 'uncover');
  return factsOf(record, 'cover').map(({ at, by, source, actor }) => ({
    kind: kindOf(by),
    from: at,
    to: ends.find((end) => end.by === by && end.at > at)?.at ?? Infinity,
    by,
    source,
    actor,
  }));
}

/** A spy can still be hearing the end of a pause when that is over, or when the paused call has hung up. */
export const asHeardBySpy = <Each extends Interval>(pauses: readonly Each[]): Each[] =>
  pauses.map((pause) => ({ ...pause, to: pause.to + TIMINGS.spyDelay }));

/** The facts that cover a call for this reason at these times, as far as its journal does not say so yet. */
export function coverFacts(
  record: CallRecord,
  by: string,
  times: readonly (Interval & Initiator)[],
): Observation[] {
  const facts: Observation[] = [];
  const journaled = () =>
    coversOf({ ...record, facts: [...record.facts, ...facts] }).filter((cover) => cover.by === by);
  for (const time of union(times)) {
    // The end comes first, so that a crash between the two lines leaves no cover open.
    if (!isOpen(time)) facts.push({ kind: 'uncover', by, at: time.to });
    // An end that was journaled earlier may fall within this time, which then needs a cover from that end on.
    for (let gap; (gap = without([time], journaled())[0]);)
      facts.push({ kind: 'cover', by, at: gap.from, source: time.source, actor: time.actor });
  }
  return facts;
}
