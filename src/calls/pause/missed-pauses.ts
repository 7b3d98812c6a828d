import { type Interval, clip, isOpen, union, without } from '../model/intervals.js';
import { legsOf } from '../model/legs.js';
import { loopsBack } from '../model/loops.js';
import { type CallRecord, type Initiator, type Observation, factsOf } from '../model/record.js';
import { coverFacts, coversOf } from './covers.js';
import { confidentialTimesOf, timelineOf } from './timeline.js';

/**
 * What a call heard of another call, or of a routine, while the app was not watching. Only a cover from the dialplan
 * tells when the two were joined. Without one, it is taken to have heard all of the other's pauses.
 */
export function missedCovers(
  listener: CallRecord,
  by: string,
  pauses: readonly (Interval & Initiator)[],
  unwatched: Interval,
): { since: number; facts: Observation[] } {
  const known = coversOf(listener).filter((cover) => cover.by === by);
  const since = Math.max(unwatched.from, known[0]?.from ?? legsOf(listener)[0]?.startedAt ?? 0);
  const times = union(pauses);

  const ends = known.filter(isOpen).flatMap((cover): Observation[] => {
    cover.to = times.find(({ to }) => to > cover.from)?.to ?? Infinity;
    if (cover.to < unwatched.to) return [{ kind: 'uncover', by, at: cover.to }];
    cover.to = Infinity;
    return [];
  });
  // Only the gaps are added, since an end within a cover that we have would shorten it.
  const gaps = clip(times, { from: since, to: unwatched.to }).flatMap((time) =>
    without([time], known).map((gap) => ({ ...time, ...gap })),
  );
  const facts = [...ends, ...coverFacts({ ...listener, facts: [...listener.facts, ...ends] }, by, gaps)];
  return { since, facts: facts.length > 0 ? [{ kind: 'guessed', by, at: since }, ...facts] : [] };
}

/**
 * The paused calls that others may have been joined to with nothing there to see it. Two calls that a transfer joined
 * share a linked id. A call that left by a trunk and came back in is known by its number or its Call-ID.
 */
export class PausedCalls {
  readonly #byClue = new Map<string, Map<string, CallRecord>>();

  /** `linkedid` is what a live call's recorded leg has now. */
  add(record: CallRecord, linkedid?: string): void {
    if (confidentialTimesOf(timelineOf(record)).length === 0) return;
    for (const clue of cluesOf(record, linkedid, 'source'))
      this.#byClue.set(
        clue,
        (this.#byClue.get(clue) ?? new Map<string, CallRecord>()).set(record.id, record),
      );
  }

  relatedTo(listener: CallRecord, linkedid?: string): CallRecord[] {
    const related = cluesOf(listener, linkedid, 'listener').flatMap((clue) =>
      [...(this.#byClue.get(clue)?.values() ?? [])].filter(
        (source) =>
          source.id !== listener.id &&
          (clue.startsWith('linkedid') || leadsTo(source, listener) || leadsTo(listener, source)),
      ),
    );
    return [...new Set(related)];
  }
}

function leadsTo(record: CallRecord, other: CallRecord): boolean {
  const legs = legsOf(record);
  return factsOf(other, 'call').some((arrival) => legs.some((leg) => loopsBack(record, legs, leg, arrival)));
}

const MINUTE_MS = 60_000;

/** Related calls share one of these, so that no call is compared with all the others. */
function cluesOf(record: CallRecord, linkedid: string | undefined, role: 'source' | 'listener'): string[] {
  const [arrivals, dials] = [factsOf(record, 'call'), factsOf(record, 'dial')];
  const linkedIds = [linkedid, ...[...arrivals, ...factsOf(record, 'hangup')].map((fact) => fact.linkedid)];
  const [arrived, dialled] = role === 'source' ? ['in', 'out'] : ['out', 'in'];
  const loopClues = (way: string, sipCallId: string, number: string, minutes: number[]) => [
    sipCallId && `${way} ${sipCallId}`,
    ...minutes.map(
      (at) => number && `${way} ${number.replace(/\D/g, '').slice(-4)} ${Math.floor(at / MINUTE_MS)}`,
    ),
  ];
  return [
    ...new Set([
      ...linkedIds.map((id) => id && `linkedid ${id}`),
      ...arrivals.flatMap(({ sipCallId, toNumber, at }) => loopClues(arrived, sipCallId, toNumber, [at])),
      ...dials.flatMap(({ sipCallId, number, at }) =>
        loopClues(dialled, sipCallId, number, [at, at + MINUTE_MS]),
      ),
    ]),
  ].flatMap((clue) => clue || []);
}
