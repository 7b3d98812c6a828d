import { sql } from 'kysely';
import type { Sql } from '../db/calls/filter.js';
import type { Aggregate, Measure, Totals } from './stats-accumulator.js';

/** How the rows of one table are summed up. */
export interface Sums<Row> {
  table: 'attempts' | 'call_figures';
  /** What the rows from this time on are grouped by. */
  keyFrom: (at: number) => { key: Sql; validUntil?: number };
  columns: Sql;
  terms: Sql;
  toAggregate: (row: Row) => Aggregate;
}

const COLUMNS: Record<Measure, string> = {
  talkMs: 'talk_ms',
  lossRatio: 'loss_ratio',
  jitterMs: 'jitter_ms',
  rttMs: 'rtt_ms',
  mosEstimate: 'mos_estimate',
};

/** PostgreSQL gives the sum of integers as text. */
export type MeasureColumns<Name extends Measure> = Record<Name, number | string | null> &
  Record<`${Name}s`, number>;

export const measureColumns = (names: readonly Measure[]) =>
  sql.raw(
    names.map((name) => `sum(${COLUMNS[name]}) as "${name}", count(${COLUMNS[name]}) as "${name}s"`).join(),
  );

export function totalsOf<Name extends Measure>(names: readonly Name[], row: MeasureColumns<Name>) {
  const sums: Record<Name, unknown> = row;
  const entries = names.map((name) => [name, { sum: Number(sums[name]), count: row[`${name}s`] }]);
  return Object.fromEntries(entries) as Totals<Name>;
}

/** A list of numbers is much cheaper to fetch than a row for each. */
export const listOf = (number: Sql) => sql`string_agg(cast(${number} as text), ',')`;

export const numbersOf = (list: string | null) => JSON.parse(`[${list ?? ''}]`) as number[];
