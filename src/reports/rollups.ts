import { sql } from 'kysely';
import { DIRECTIONS } from '../calls/model/record.js';
import { batches } from '../db/batches.js';
import { type CallFilter, allOf, attemptTerms, callTerms } from '../db/calls/filter.js';
import { searchable } from '../db/calls/search-text.js';
import { type Period, startOf } from '../db/calls/stale-rollups.js';
import { DAY_MS, HOUR_MS, UNIT_MS } from '../lib/time.js';
import type { Readable } from '../db/database.js';
import type { Db, Tables } from '../db/schema.js';
import { pack, unpack } from './packed-aggregates.js';
import { aggregatesOf } from './aggregates.js';
import type { Grouping, KeyedAggregate } from './statistics.js';

// The attempts and calls of each hour and each day are summed up once it is over. The figures are exact, since a roll-up
// keeps every post-dial delay and waiting time.

const DIMENSIONS = ['endpoint', 'agent', 'queue', 'country', 'trunk'] as const;
type Dimension = (typeof DIMENSIONS)[number];

const PERIODS_A_PAGE = 48;
/** A busy day in one slice, which gives one row for each key. */
const SLICE_ROWS = 200_000;

export type RollUp = Tables['rollups'][];

export async function rollUp(database: Readable, { span, start }: Period): Promise<RollUp> {
  const rows = [];
  for (const direction of DIRECTIONS) {
    for (const by of DIMENSIONS) {
      const filter = { direction, since: start, until: start + span };
      for await (const slice of aggregatesOf(database, filter, { by }, SLICE_ROWS)) {
        for (const each of slice)
          rows.push({ span, start, dimension: by, direction, key: String(each.key), aggregate: pack(each) });
      }
    }
  }
  return rows;
}

/** Replaces the roll-ups of some periods that are out of date. `build` runs `rollUp`, on another thread if need be. */
export async function refreshRollUps(
  db: Db,
  build: (period: Period) => Promise<RollUp>,
  most = 24,
): Promise<number> {
  // Most calls that began in a period have ended an hour after it.
  const stale = db
    .selectFrom('stale_rollups')
    .selectAll()
    .where(sql`start + span`, '<=', Date.now() - HOUR_MS);
  const periods = await stale.orderBy('start', 'desc').limit(most).execute();
  for (const { version, ...period } of periods) {
    const rows = await build(period);
    await db.transaction().execute(async (tx) => {
      const unchanged = tx.deleteFrom('stale_rollups').where((where) => where.and({ ...period, version }));
      if (!(await unchanged.returning('start').executeTakeFirst())) return;
      await tx
        .deleteFrom('rollups')
        .where((where) => where.and(period))
        .execute();
      for (const batch of batches(rows)) await tx.insertInto('rollups').values(batch).execute();
    });
  }
  return periods.length;
}

/** As `aggregatesOf`, from the roll-ups wherever they can answer. What the longest span cannot, the next one does. */
export async function* rolledUpAggregates(
  database: Readable,
  filter: CallFilter,
  grouping?: Grouping,
  [span, ...shorter] = spansFor(grouping),
): AsyncGenerator<KeyedAggregate[]> {
  const dimension = dimensionFor(filter, grouping);
  if (!dimension || !span) {
    yield* aggregatesOf(database, filter, grouping);
    return;
  }

  const finer = (since: number, until: number) =>
    rolledUpAggregates(database, { ...filter, since, until }, grouping, shorter);
  const { since = 0, until = Number.MAX_SAFE_INTEGER } = filter;
  const [first, end, pageMs] = [startOf(span, since + span - 1), startOf(span, until), PERIODS_A_PAGE * span];
  if (first >= end) {
    yield* finer(since, until);
    return;
  }

  yield* finer(since, first);
  const db = await database.reader();
  for (
    let from = await nextStart(db, span, first);
    from < end;
    from = await nextStart(db, span, from + pageMs)
  ) {
    const rows = await read(db, dimension, filter, span, from, Math.min(from + pageMs, end));
    const starts = new Set(rows.map(({ start }) => start));
    const unusable = new Set([...starts].filter((start) => isSplit(start, grouping)));
    for (const { start, aggregate } of rows) if (aggregate === null) unusable.add(start);
    // A few at a time, since it costs the collector much to keep a page of them unpacked.
    for (const batch of batches(rows)) {
      yield batch.flatMap((row) =>
        row.aggregate === null || unusable.has(row.start)
          ? []
          : Object.assign(unpack(row.aggregate), { key: keyOf(row, grouping) }),
      );
    }
    for (const start of unusable) yield* finer(start, start + span);
  }
  yield* finer(end, until);
}

/** A day of UTC is of no use for the days and hours of a time zone. */
function spansFor(grouping?: Grouping): number[] {
  if (!grouping || !('zone' in grouping)) return [DAY_MS, HOUR_MS];
  return UNIT_MS[grouping.by] < HOUR_MS ? [] : [HOUR_MS];
}

/** Every dimension has each attempt once, so one with few values serves for totals. */
function dimensionFor(filter: CallFilter, grouping?: Grouping): Dimension | undefined {
  if (callTerms(filter) ?? attemptTerms({ ...filter, endpoint: undefined }) ?? filter.prefix)
    return undefined;
  if (grouping?.by === 'prefix') return undefined;
  const grouped = DIMENSIONS.find((each) => each === grouping?.by);
  if (filter.endpoint) return (grouped ?? 'endpoint') === 'endpoint' ? 'endpoint' : undefined;
  return grouped ?? 'queue';
}

/** In a time zone with a half-hour offset, a day begins within an hour of UTC. */
const isSplit = (hour: number, grouping?: Grouping) =>
  grouping &&
  'zone' in grouping &&
  grouping.zone.keyAt(hour, grouping.by) !== grouping.zone.keyAt(hour + HOUR_MS - 1, grouping.by);

const keyOf = (row: { start: number; direction: string; key: string }, grouping?: Grouping) =>
  grouping && 'zone' in grouping ? row.start : grouping?.by === 'direction' ? row.direction : row.key;

async function nextStart(db: Db, span: number, from: number): Promise<number> {
  const { rows } = await sql<{ start: number | null }>`
    select min(start) as start from rollups where span = ${span} and start >= ${from}
    union all select min(start) from stale_rollups where span = ${span} and start >= ${from}`.execute(db);
  return Math.min(...rows.map(({ start }) => start ?? Infinity));
}

/** In one statement, so that a period which is refreshed meanwhile is not missed. A stale one has a row with no aggregate. */
async function read(
  db: Db,
  dimension: Dimension,
  { direction, endpoint }: CallFilter,
  span: number,
  from: number,
  to: number,
) {
  const starts = Array.from({ length: (to - from) / span }, (_, index) => from + index * span);
  const periods = sql`span = ${span} and start in (${sql.join(starts)})`;
  const terms = allOf(
    direction && sql`direction = ${direction}`,
    endpoint && sql`key = ${searchable(endpoint)}`,
  );
  const { rows } = await sql<{ start: number; direction: string; key: string; aggregate: string | null }>`
    select start, direction, key, aggregate from rollups where ${periods} and dimension = ${dimension} and ${terms}
    union all select start, '', '', null from stale_rollups where ${periods}`.execute(db);
  return rows;
}
