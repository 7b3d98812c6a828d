import { sql } from 'kysely';
import type { Ending } from '../calls/model/asr-and-ner.js';
import { OUTCOMES, SIP_TECHNOLOGIES } from '../calls/model/attempts.js';
import {
  type CallFilter,
  type Sql,
  allOf,
  attemptTerms,
  callTerms,
  exists,
  sharedTerms,
} from '../db/calls/filter.js';
import type { Grouping } from './statistics.js';
import { type AttemptAggregate, CAUSES, MEASURES, type Measure } from './stats-accumulator.js';
import { type MeasureColumns, type Sums, listOf, measureColumns, numbersOf, totalsOf } from './sums.js';
import { UNIT_MS } from '../lib/time.js';

/** An outbound attempt that was refused before the call found its trunk counts against its own carrier, not the backup. */
export const TRUNK_OF_ATTEMPT = sql`coalesce((
  select case when own.direction = 'inbound' then own.trunk
    when endpoint = own.trunk then endpoint
    when position < own.trunk_position and outcome not in ('answered', 'cancelled') and technology <> 'Local' then endpoint end
  from call_figures own where own.call_id = attempts.call_id), '')`;

const KEYS = {
  endpoint: sql`endpoint`,
  direction: sql`direction`,
  agent: sql`agents`,
  queue: sql`queues`,
  country: sql`destination`,
  trunk: TRUNK_OF_ATTEMPT,
};

/** How an attempt ended, as one number. */
const ENDING = sql.raw(`coalesce(sip_code, 0) * 100
  + case outcome ${OUTCOMES.map((outcome, index) => `when '${outcome}' then ${10 * index}`).join(' ')} end
  + case when technology in ('${SIP_TECHNOLOGIES.join("', '")}') then 1 else 0 end`);

const CAUSE_COUNTS = sql.raw(
  CAUSES.map((cause) => `count(*) filter (where cause = '${cause}') as "${cause}"`).join(),
);

type Row = { endings: string; pdds: string | null } & AttemptAggregate['causes'] & MeasureColumns<Measure>;

export function attemptSums(filter: CallFilter, grouping?: Grouping): Sums<Row> {
  const call = callTerms(filter);
  return {
    table: 'attempts',
    keyFrom: (at) => keyFrom(at, grouping),
    columns: sql`${measureColumns(MEASURES)}, ${CAUSE_COUNTS}, ${listOf(ENDING)} as endings, ${listOf(sql`pdd_ms`)} as pdds`,
    terms: allOf(
      sharedTerms(filter),
      attemptTerms(filter),
      call && exists(sql`calls where calls.id = attempts.call_id and ${call}`),
    ),
    toAggregate: (row) => ({
      endings: endingsOf(numbersOf(row.endings)),
      causes: { unreachable: row.unreachable, 'no-response': row['no-response'] },
      pddsMs: numbersOf(row.pdds),
      ...totalsOf(MEASURES, row),
    }),
  };
}

function keyFrom(at: number, grouping?: Grouping): { key: Sql; validUntil?: number } {
  if (!grouping) return { key: sql`''` };
  if (grouping.by === 'prefix') return { key: sql`substr(to_number, 1, ${sql.lit(grouping.length)})` };
  if (!('zone' in grouping)) return { key: KEYS[grouping.by] };
  const { offsetMs, until } = grouping.zone.offsetFrom(at);
  const [offset, unit] = [sql.lit(offsetMs), sql.lit(UNIT_MS[grouping.by])];
  return { key: sql`call_started_at - (call_started_at + ${offset}) % ${unit}`, validUntil: until };
}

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
