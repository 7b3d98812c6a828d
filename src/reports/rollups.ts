import { sql } from 'kysely';
import { DIRECTIONS } from '../calls/record.js';
import { batches } from '../db/batches.js';
import { type CallFilter, allOf, attemptTerms, callTerms } from '../db/calls/filter.js';
import { searchable } from '../db/calls/rows.js';
import { HOUR_MS, hourOf } from '../db/calls/stale-hours.js';
import type { Readable } from '../db/database.js';
import type { Db, Tables } from '../db/schema.js';
import { aggregatesOf } from './attempt-aggregates.js';
import type { Grouping, KeyedAggregate } from './statistics.js';
import { type AttemptAggregate, MEASURES } from './stats-accumulator.js';

// An hour's attempts are summed up once it is over. The figures are exact, since a roll-up keeps every post-dial delay.

const DIMENSIONS = ['endpoint', 'agent', 'queue', 'country'] as const;
type Dimension = (typeof DIMENSIONS)[number];

const PAGE_MS = 48 * HOUR_MS;

export type RollUp = Tables['stats_hours'][];

export async function rollUp(database: Readable, hour: number): Promise<RollUp> {
  const rows = [];
  for (const direction of DIRECTIONS) {
    for (const by of DIMENSIONS) {
      for await (const slice of aggregatesOf(
        database,
        { direction, since: hour, until: hour + HOUR_MS },
        { by },
      )) {
        rows.push(
          ...slice.map((each) => ({
            dimension: by,
            hour,
            direction,
            key: String(each.key),
            aggregate: pack(each),
          })),
        );
      }
    }
  }
  return rows;
}

/** Replaces the roll-ups of some hours that are out of date. `build` runs `rollUp`, on another thread if need be. */
export async function refreshRollUps(
  db: Db,
  build: (hour: number) => Promise<RollUp>,
  most = 24,
): Promise<number> {
  // Most calls that began in an hour have ended an hour later.
  const stale = db
    .selectFrom('stale_hours')
    .selectAll()
    .where('hour', '<', hourOf(Date.now()) - HOUR_MS);
  const hours = await stale.orderBy('hour', 'desc').limit(most).execute();
  for (const { hour, version } of hours) {
    const rows = await build(hour);
    await db.transaction().execute(async (tx) => {
      const unchanged = tx.deleteFrom('stale_hours').where('hour', '=', hour).where('version', '=', version);
      if (!(await unchanged.returning('hour').executeTakeFirst())) return;
      await tx.deleteFrom('stats_hours').where('hour', '=', hour).execute();
      for (const batch of batches(rows)) await tx.insertInto('stats_hours').values(batch).execute();
    });
  }
  return hours.length;
}

/** As `aggregatesOf`, from the roll-ups wherever they can answer. */
export async function* rolledUpAggregates(
  database: Readable,
  filter: CallFilter,
  grouping?: Grouping,
): AsyncGenerator<KeyedAggregate[]> {
  const dimension = dimensionFor(filter, grouping);
  const { since = 0, until = Number.MAX_SAFE_INTEGER } = filter;
  const raw = (from: number, to: number) =>
    aggregatesOf(database, { ...filter, since: from, until: to }, grouping);
  const [first, end] = [hourOf(since + HOUR_MS - 1), hourOf(until)];
  if (!dimension || first >= end) {
    yield* raw(since, until);
    return;
  }

  yield* raw(since, first);
  const db = await database.reader();
  for (let from = await nextHour(db, first); from < end; from = await nextHour(db, from + PAGE_MS)) {
    const rows = await read(db, dimension, filter, from, Math.min(from + PAGE_MS, end));
    const hours = new Set(rows.map(({ hour }) => hour));
    const unusable = new Set([...hours].filter((hour) => isSplit(hour, grouping)));
    for (const { hour, aggregate } of rows) if (aggregate === null) unusable.add(hour);
    yield rows.flatMap(({ aggregate, ...row }) =>
      aggregate === null || unusable.has(row.hour) ? [] : unpack(aggregate, keyOf(row, grouping)),
    );
    for (const hour of unusable) yield* raw(hour, hour + HOUR_MS);
  }
  yield* raw(end, until);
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

const keyOf = (row: { hour: number; direction: string; key: string }, grouping?: Grouping) =>
  grouping && 'zone' in grouping ? row.hour : grouping?.by === 'direction' ? row.direction : row.key;

async function nextHour(db: Db, from: number): Promise<number> {
  const { rows } = await sql<{ hour: number | null }>`
    select min(hour) as hour from stats_hours where hour >= ${from}
    union all select min(hour) from stale_hours where hour >= ${from}`.execute(db);
  return Math.min(...rows.map(({ hour }) => hour ?? Infinity));
}

/** In one statement, so that an hour which is refreshed meanwhile is not missed. A stale one has a row with no aggregate. */
async function read(
  db: Db,
  dimension: Dimension,
  { direction, endpoint }: CallFilter,
  from: number,
  to: number,
) {
  const hours = Array.from({ length: (to - from) / HOUR_MS }, (_, index) => from + index * HOUR_MS);
  const terms = allOf(
    direction && sql`direction = ${direction}`,
    endpoint && sql`key = ${searchable(endpoint)}`,
  );
  const { rows } = await sql<{ hour: number; direction: string; key: string; aggregate: string | null }>`
    select hour, direction, key, aggregate from stats_hours where hour in (${sql.join(hours)}) and dimension = ${dimension} and ${terms}
    union all select hour, '', '', null from stale_hours where hour >= ${from} and hour < ${to}`.execute(db);
  return rows;
}

type Packed = [
  endings: [boolean, number | null, AttemptAggregate['endings'][number]['outcome'], number][],
  pddsMs: number[],
  ...sums: number[][],
];

function pack(aggregate: AttemptAggregate): string {
  const endings = aggregate.endings.map(({ isSip, sipCode, outcome, attempts }) => [
    isSip,
    sipCode,
    outcome,
    attempts,
  ]);
  return JSON.stringify([
    endings,
    aggregate.pddsMs,
    ...MEASURES.map((name) => [aggregate[name].sum, aggregate[name].count]),
  ]);
}

function unpack(json: string, key: KeyedAggregate['key']): KeyedAggregate {
  const [endings, pddsMs, ...sums] = JSON.parse(json) as Packed;
  const [talkMs, lossRatio, jitterMs, rttMs, mosEstimate] = sums.map(([sum = 0, count = 0]) => ({
    sum,
    count,
  }));
  const ended = endings.map(([isSip, sipCode, outcome, attempts]) => ({ isSip, sipCode, outcome, attempts }));
  return { key, endings: ended, pddsMs, talkMs, lossRatio, jitterMs, rttMs, mosEstimate } as KeyedAggregate;
}
