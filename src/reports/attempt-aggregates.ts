import { setImmediate } from 'node:timers/promises';
import { sql } from 'kysely';
import { OUTCOMES, SIP_TECHNOLOGIES } from '../calls/model/attempts.js';
import type { Grouping, KeyedAggregate } from './statistics.js';
import { MEASURES, type Measure } from './stats-accumulator.js';
import { UNIT_MS } from './time-zone.js';
import {
  type CallFilter,
  type Sql,
  allOf,
  attemptTerms,
  callTerms,
  exists,
  sharedTerms,
  through,
} from '../db/calls/filter.js';
import type { Readable } from '../db/database.js';
import type { Ending } from '../calls/model/asr-and-ner.js';

const SLICE_ROWS = 12_000;

const COLUMNS: Record<Measure, string> = {
  talkMs: 'talk_ms',
  lossRatio: 'loss_ratio',
  jitterMs: 'jitter_ms',
  rttMs: 'rtt_ms',
  mosEstimate: 'mos_estimate',
};

const GROUP_COLUMNS = {
  endpoint: 'endpoint',
  direction: 'direction',
  agent: 'agents',
  queue: 'queues',
  country: 'destination',
};

const SUMS = sql.raw(
  MEASURES.map((name) => `sum(${COLUMNS[name]}) as "${name}", count(${COLUMNS[name]}) as "${name}s"`).join(),
);

/** How an attempt ended, as one number: a list of those is much cheaper to fetch than a row for each ending. */
const ENDING = sql.raw(`coalesce(sip_code, 0) * 100
  + case outcome ${OUTCOMES.map((outcome, index) => `when '${outcome}' then ${10 * index}`).join(' ')} end
  + case when technology in ('${SIP_TECHNOLOGIES.join("', '")}') then 1 else 0 end`);

type Row = {
  key: string | number;
  endings: string;
  pdds: string | null;
} & Record<Measure, number | null> &
  Record<`${Measure}s`, number>;

/**
 * Sums up the matching attempts a slice of time at once, so that reports take turns and no result is large.
 */
export async function* aggregatesOf(
  database: Readable,
  filter: CallFilter,
  grouping?: Grouping,
  sliceRows = SLICE_ROWS,
): AsyncGenerator<KeyedAggregate[]> {
  const db = await database.reader();
  const attempts = through(database.engine, 'attempts', 'attempts_by_time');
  const call = callTerms(filter);
  const terms = allOf(
    sharedTerms(filter),
    attemptTerms(filter),
    call && exists(sql`calls where calls.id = attempts.call_id and ${call}`),
  );
  const end = filter.until ?? Number.MAX_SAFE_INTEGER;
  const timeOf = (row: number, since: number) => sql`(
    select call_started_at from ${attempts} where call_started_at >= ${since} and call_started_at < ${end}
    order by call_started_at limit 1 offset ${sql.lit(row)})`;

  async function sliceFrom(since: number) {
    const edges = sql<Record<'first' | 'next', number | null>>`
      select ${timeOf(0, since)} as first, ${timeOf(sliceRows, since)} as next`;
    const { first = null, next } = (await edges.execute(db)).rows[0] ?? {};
    if (first === null) return undefined;

    const { key, validUntil = end } = keyFrom(first, grouping);
    return { key, first, until: Math.min(Math.max(next ?? end, first + 1), validUntil, end) };
  }

  async function sumUp({ key, first, until }: { key: Sql; first: number; until: number }) {
    const { rows } = await sql<Row>`
      select ${key} as key, ${SUMS}, string_agg(cast(${ENDING} as text), ',') as endings,
             string_agg(cast(pdd_ms as text), ',') as pdds
      from ${attempts} where call_started_at >= ${first} and call_started_at < ${until} and ${terms}
      group by 1`.execute(db);
    // Before the slice the offset may have been another, so an instant that stands for a group stays within it.
    for (const row of rows) if (typeof row.key === 'number') row.key = Math.max(row.key, first);
    return rows;
  }

  // The database works on the next slice while the last is added up. A failure is met at its await.
  let last: Promise<Row[]> | undefined;
  for (let slice = await sliceFrom(filter.since ?? 0); slice; slice = await sliceFrom(slice.until)) {
    const next = sumUp(slice);
    next.catch(() => undefined);
    // A query is sent only a few ticks later, and would otherwise wait for the adding up.
    await setImmediate();
    if (last) yield (await last).map(toAggregate);
    last = next;
  }
  if (last) yield (await last).map(toAggregate);
}

function keyFrom(at: number, grouping?: Grouping): { key: Sql; validUntil?: number } {
  if (!grouping) return { key: sql`''` };
  if (grouping.by === 'prefix') return { key: sql`substr(to_number, 1, ${sql.lit(grouping.length)})` };
  if (!('zone' in grouping)) return { key: sql.ref(GROUP_COLUMNS[grouping.by]) };
  const { offsetMs, until } = grouping.zone.offsetFrom(at);
  const [offset, unit] = [sql.lit(offsetMs), sql.lit(UNIT_MS[grouping.by])];
  return { key: sql`call_started_at - (call_started_at + ${offset}) % ${unit}`, validUntil: until };
}

function toAggregate(row: Row): KeyedAggregate {
  const total = (name: Measure) => ({ sum: row[name] ?? 0, count: row[`${name}s`] });
  return {
    key: row.key,
    endings: endingsOf(numbersOf(row.endings)),
    pddsMs: numbersOf(row.pdds),
    talkMs: total('talkMs'),
    lossRatio: total('lossRatio'),
    jitterMs: total('jitterMs'),
    rttMs: total('rttMs'),
    mosEstimate: total('mosEstimate'),
  };
}

const numbersOf = (list: string | null) => JSON.parse(`[${list ?? ''}]`) as number[];

function endingsOf(numbers: number[]): Ending[] {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].map(([number, attempts]) => ({
    sipCode: Math.floor(number / 100) || null,
    outcome: OUTCOMES[Math.floor(number / 10) % 10] ?? 'failed',
    isSip: number % 10 === 1,
    attempts,
  }));
}
