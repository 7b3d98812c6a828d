import { isoTime } from '../calls/model/attempts.js';
import { countryCodeOf } from '../numbers/country-codes.js';
import type { Country } from '../numbers/spellings.js';
import { type Aggregate, type Stats, StatsAccumulator } from './stats-accumulator.js';
import type { Unit, Zone } from './time-zone.js';

export type Grouping =
  | { by: 'endpoint' | 'direction' | 'agent' }
  | { by: 'trunk' | 'queue' }
  | { by: 'country'; country?: Country }
  | { by: 'prefix'; length: number }
  | { by: Unit; zone: Zone };

/** Whether its groups have figures for whole calls too. */
export const countsCalls = (grouping?: Grouping): grouping is { by: 'trunk' | 'queue' } =>
  grouping?.by === 'trunk' || grouping?.by === 'queue';

/** An aggregate within one group. For a unit of time, `key` is any instant of it. Agents and queues are one to a line. */
export type KeyedAggregate = Aggregate & { key: string | number };

export type Group = { key: string; since?: string; until?: string } & Stats;

export interface StatsReport {
  totals: Stats;
  groups: Group[];
}

export const MAX_GROUPS = 5000;

export class TooManyGroups extends Error {}

/** Groups come in the order of time or key. */
export async function report(
  slices: AsyncIterable<KeyedAggregate[]>,
  grouping?: Grouping,
): Promise<StatsReport> {
  const withCalls = countsCalls(grouping);
  const totals = new StatsAccumulator(withCalls);
  const accumulators = new Map<string, { accumulator: StatsAccumulator; first: KeyedAggregate['key'] }>();
  const calendar = grouping && 'zone' in grouping ? grouping : undefined;
  // An agent is one in any letter case, as in the filter.
  const isByAgent = grouping?.by === 'agent';
  const nameOf = (key: KeyedAggregate['key']) =>
    calendar?.zone.keyAt(Number(key), calendar.by) ?? (isByAgent ? String(key).toLowerCase() : String(key));

  for await (const slice of slices) {
    for (const aggregate of slice) {
      // The roll-ups by queue also serve other groupings.
      if ('calls' in aggregate && !withCalls) continue;
      totals.add(aggregate);
      if (!grouping) continue;
      for (const [name, key] of new Map(keysOf(aggregate, grouping).map((each) => [nameOf(each), each]))) {
        const group = accumulators.get(name) ?? { accumulator: new StatsAccumulator(withCalls), first: key };
        if (accumulators.set(name, group).size > MAX_GROUPS) throw new TooManyGroups();
        group.accumulator.add(aggregate);
      }
    }
  }

  const inOrder = [...accumulators].sort(([, a], [, b]) => (a.first < b.first ? -1 : 1));
  const groups = inOrder.map(([key, { accumulator, first }]): Group => {
    const period = calendar?.zone.periodAt(Number(first), calendar.by);
    const bounds = period && { since: isoTime(period.since), until: isoTime(period.until) };
    return { key: isByAgent ? String(first) : key, ...bounds, ...accumulator.stats() };
  });
  return { totals: totals.stats(), groups };
}

/** A call with several agents or queues counts for each. */
function keysOf({ key }: KeyedAggregate, grouping: Grouping): KeyedAggregate['key'][] {
  if (grouping.by === 'country') return [countryCodeOf(String(key), grouping.country)];
  return grouping.by === 'agent' || grouping.by === 'queue' ? String(key).split('\n') : [key];
}
