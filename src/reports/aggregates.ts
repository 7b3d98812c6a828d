import { setImmediate } from 'node:timers/promises';
import { sql } from 'kysely';
import { type CallFilter, type Sql, through } from '../db/calls/filter.js';
import type { Readable } from '../db/database.js';
import { attemptSums } from './attempt-aggregates.js';
import { callSums } from './call-aggregates.js';
import { type Grouping, type KeyedAggregate, countsCalls } from './statistics.js';
import type { Sums } from './sums.js';

const SLICE_ROWS = 12_000;

/** Sums up the matching attempts, and then the matching calls if the grouping has figures for those. */
export async function* aggregatesOf(
  database: Readable,
  filter: CallFilter,
  grouping?: Grouping,
  sliceRows = SLICE_ROWS,
): AsyncGenerator<KeyedAggregate[]> {
  yield* inSlices(database, attemptSums(filter, grouping), filter, sliceRows);
  if (countsCalls(grouping)) yield* inSlices(database, callSums(filter, grouping.by), filter, sliceRows);
}

/** A slice of time at once, so that reports take turns and no result is large. */
async function* inSlices<Row>(
  database: Readable,
  { table, keyFrom, columns, terms, toAggregate }: Sums<Row>,
  filter: CallFilter,
  sliceRows: number,
): AsyncGenerator<KeyedAggregate[]> {
  const db = await database.reader();
  const byTime = through(database.engine, table, `${table}_by_time`);
  const end = filter.until ?? Number.MAX_SAFE_INTEGER;
  const timeOf = (row: number, since: number) => sql`(
    select call_started_at from ${byTime} where call_started_at >= ${since} and call_started_at < ${end}
    order by call_started_at limit 1 offset ${sql.lit(row)})`;

  async function sliceFrom(since: number) {
    if (since >= end) return undefined;
    const edges = sql<Record<'first' | 'next', number | null>>`
      select ${timeOf(0, since)} as first, ${timeOf(sliceRows, since)} as next`;
    const { first = null, next } = (await edges.execute(db)).rows[0] ?? {};
    if (first === null) return undefined;

    const { key, validUntil = end } = keyFrom(first);
    return { key, first, until: Math.min(Math.max(next ?? end, first + 1), validUntil, end) };
  }

  async function sumUp({ key, first, until }: { key: Sql; first: number; until: number }) {
    const { rows } = await sql<Row & Pick<KeyedAggregate, 'key'>>`
      select ${key} as key, ${columns}
      from ${byTime} where call_started_at >= ${first} and call_started_at < ${until} and ${terms}
      group by 1`.execute(db);
    // Before the slice the offset may have been another, so an instant that stands for a group stays within it.
    for (const row of rows) if (typeof row.key === 'number') row.key = Math.max(row.key, first);
    return rows;
  }

  // The database works on the next slice while the last is added up. A failure is met at its await.
  let last: ReturnType<typeof sumUp> | undefined;
  const keyed = (row: Row & Pick<KeyedAggregate, 'key'>) => ({ key: row.key, ...toAggregate(row) });
  for (let slice = await sliceFrom(filter.since ?? 0); slice; slice = await sliceFrom(slice.until)) {
    const next = sumUp(slice);
    next.catch(() => undefined);
    // A query is sent only a few ticks later, and would otherwise wait for the adding up.
    await setImmediate();
    if (last) yield (await last).map(keyed);
    last = next;
  }
  if (last) yield (await last).map(keyed);
}
