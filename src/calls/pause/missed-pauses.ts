import { type Interval, clip, isOpen, union, without } from '../model/intervals.js';
import { endOf, legsOf } from '../model/legs.js';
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

/** What a live call's recorded leg shows of whom it may have heard. */
export interface Traces {
  linkedid?: string;
  /** It is `in` its first ConfBridge, or has `left` one. */
  conference?: 'in' | 'left';
  /** Of a spy that has hung up, only `CDR(lastapp)` tells. A hangup handler that read it would wait for the CDR's database. */
  isSpy?: boolean;
}

/**
 * The paused calls that others may have been joined to with nothing there to see it. Two calls that a transfer joined
 * share a linked id. A call that left by a trunk and came back in is known by its number or its Call-ID. Nothing tells
 * which conference a call has left, or whom a spy hears, so that may be any.
 */
export class PausedCalls {
  readonly #byClue = new Map<string, Map<string, CallRecord>>();
  readonly #all = new Map<string, { record: CallRecord; pauses: Interval[] } & Pick<Traces, 'conference'>>();

  add(record: CallRecord, traces: Traces = {}): void {
    const pauses = confidentialTimesOf(timelineOf(record));
    if (pauses.length === 0) return;
    this.#all.set(record.id, { record, pauses, conference: conferenceOf(record, traces) });
    for (const clue of cluesOf(record, traces.linkedid, 'source'))
      this.#byClue.set(
        clue,
        (this.#byClue.get(clue) ?? new Map<string, CallRecord>()).set(record.id, record),
      );
  }

  relatedTo(listener: CallRecord, traces: Traces = {}): CallRecord[] {
    const related = cluesOf(listener, traces.linkedid, 'listener').flatMap((clue) =>
      [...(this.#byClue.get(clue)?.values() ?? [])].filter(
        (source) =>
          source.id !== listener.id &&
          (clue.startsWith('linkedid') || leadsTo(source, listener) || leadsTo(listener, source)),
      ),
    );
    return [...new Set([...related, ...this.#overheardBy(listener, traces)])];
  }

  #overheardBy(listener: CallRecord, traces: Traces): CallRecord[] {
    const own = conferenceOf(listener, traces);
    if (!own && !traces.isSpy) return [];
    const [start, end] = [legsOf(listener)[0]?.startedAt ?? 0, endOf(listener) ?? Infinity];
    return [...this.#all.values()]
      .filter(({ conference }) => traces.isSpy || mayHaveMet(own, conference))
      .filter(
        ({ record, pauses }) =>
          record.id !== listener.id && pauses.some(({ from, to }) => from < end && to > start),
      )
      .map(({ record }) => record);
  }
}

export const wasInConference = (record: CallRecord) =>
  legsOf(record).some(({ role, hangup }) => role === 'outside' && hangup?.wasInConference);

const conferenceOf = (record: CallRecord, traces: Traces) =>
  wasInConference(record) ? 'left' : traces.conference;

/** If both are still in their first conference, the PBX's bridges tell whether it is the same one. */
const mayHaveMet = (...both: Traces['conference'][]) => both.every(Boolean) && both.includes('left');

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
