import { isoTime } from '../calls/attempt.js';
import { type Cohort, type Stats, Tally } from './stats-accumulator.js';
import type { Unit, Zone } from './time-zone.js';

export type Grouping =
  { by: 'endpoint' | 'direction' } | { by: 'prefix'; length: number } | { by: Unit; zone: Zone };

/** A cohort within one group. For an hour or a day, `key` is any instant of it. */
export type KeyedCohort = Cohort & { key: string | number };

export type Group = { key: string; since?: string; until?: string } & Stats;

export interface Report {
  totals: Stats;
  groups: Group[];
}

export const MOST_GROUPS = 5000;

export class TooManyGroups extends Error {}

/** Groups come in the order of time or key. */
export async function report(slices: AsyncIterable<KeyedCohort[]>, grouping?: Grouping): Promise<Report> {
  const totals = new Tally();
  const tallies = new Map<string, { tally: Tally; first: KeyedCohort['key'] }>();
  const calendar = grouping && 'zone' in grouping ? grouping : undefined;

  for await (const slice of slices) {
    for (const cohort of slice) {
      totals.add(cohort);
      if (!grouping) continue;
      const { key } = cohort;
      const name = calendar?.zone.keyAt(Number(key), calendar.by) ?? String(key);
      const group = tallies.get(name) ?? { tally: new Tally(), first: key };
      if (tallies.set(name, group).size > MOST_GROUPS) throw new TooManyGroups();
      group.tally.add(cohort);
    }
  }

  const inOrder = [...tallies].sort(([, a], [, b]) => (a.first < b.first ? -1 : 1));
  const groups = inOrder.map(([key, { tally, first }]): Group => {
    const period = calendar?.zone.periodAt(Number(first), calendar.by);
    const bounds = period && { since: isoTime(period.since), until: isoTime(period.until) };
    return { key, ...bounds, ...tally.stats() };
  });
  return { totals: totals.stats(), groups };
}
