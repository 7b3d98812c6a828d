import { sql } from 'kysely';
import { type CallFilter, allOf, attemptTerms, callTerms, exists, sharedTerms } from '../db/calls/filter.js';
import { MEDIA_MEASURES, type MediaMeasure } from './stats-accumulator.js';
import { type MeasureColumns, type Sums, listOf, measureColumns, numbersOf, totalsOf } from './sums.js';

type Row = Record<'calls' | 'answered' | 'abandoned', number> & {
  waits: string | null;
} & MeasureColumns<MediaMeasure>;

/** As with attempts, a call counts once it has been answered or has ended. */
export function callSums(filter: CallFilter, by: 'trunk' | 'queue'): Sums<Row> {
  const { direction, prefix } = filter;
  const [call, attempt] = [callTerms(filter), attemptTerms(filter)];
  const ofCall = allOf(sharedTerms({ prefix }), call);
  return {
    table: 'call_figures',
    keyFrom: () => ({ key: by === 'trunk' ? sql`trunk` : sql`queues` }),
    columns: sql`count(*) as calls, count(*) filter (where result = 'answered') as answered,
      count(*) filter (where result = 'abandoned') as abandoned, ${listOf(sql`wait_ms`)} as waits,
      ${measureColumns(MEDIA_MEASURES)}`,
    terms: allOf(
      sql`result is not null`,
      sharedTerms({ direction }),
      (call ?? prefix) && exists(sql`calls where calls.id = call_figures.call_id and ${ofCall}`),
      attempt && exists(sql`attempts where attempts.call_id = call_figures.call_id and ${attempt}`),
    ),
    toAggregate: (row) => ({
      calls: row.calls,
      answered: row.answered,
      abandoned: row.abandoned,
      // The clock may have been set back while a caller waited.
      waitsMs: numbersOf(row.waits).map((ms) => Math.max(0, ms)),
      ...totalsOf(MEDIA_MEASURES, row),
    }),
  };
}
