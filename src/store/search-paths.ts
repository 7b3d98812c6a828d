import { sql } from 'kysely';
import { OUTCOMES } from '../calls/attempt.js';
import type { Direction } from '../calls/record.js';
import {
  type CallFilter,
  type Sql,
  allOf,
  attemptTerms,
  callTerms,
  isCapturing,
  mergeTerm,
} from './call-filter.js';
import { searchable } from './call-rows.js';

/** One run of an index. A search takes the newest of each lane, and then the newest of those. */
export interface Lane {
  index: string;
  key: Sql;
}

/** A way to reach every call of one direction that a filter may match. */
export interface Path {
  table: 'calls' | 'attempts';
  lanes: Lane[];
  /** The filters that its lanes settle. The others are tried on each row. */
  settles: (keyof CallFilter)[];
  /** False if its lanes are not in the order of time, and so have to be read to their ends. */
  isOrdered: boolean;
}

/** At least one of them is ordered. Where an index holds a column that the filter leaves open, each value is a lane. */
export function pathsFor(filter: CallFilter, direction: Direction): Path[] {
  const { state, number, prefix, endpoint, sipCode, outcome, recordingState } = filter;
  const lane = (index: string, ...keys: Sql[]) => ({
    index,
    key: allOf(sql`direction = ${direction}`, ...keys),
  });
  const paths: Path[] = [];
  const add = (table: Path['table'], lanes: Lane[], settles: Path['settles'], isOrdered = true) =>
    paths.push({ table, lanes, settles, isOrdered });

  if (state === 'live' || isCapturing(recordingState)) {
    add('calls', [lane('calls_live', callTerms({ state: 'live' }))], []);
    return paths;
  }
  if (endpoint || sipCode || outcome) {
    const by = [endpoint && 'endpoint', sipCode && 'code'].filter(Boolean).join('_and_') || 'outcome';
    const lanes = (outcome ? [outcome] : OUTCOMES).map((each) =>
      lane(`attempts_by_${by}`, attemptTerms({ endpoint, sipCode, outcome: each })),
    );
    add('attempts', lanes, ['endpoint', 'sipCode', 'outcome']);
  }
  if (number) {
    const asCaller = lane('calls_by_caller', sql`from_number = ${searchable(number)}`);
    add('calls', [asCaller, lane('calls_by_callee', sql`to_number = ${searchable(number)}`)], ['number']);
  }
  if (prefix) {
    const range = sql`to_number >= ${searchable(prefix)} and to_number < ${`${searchable(prefix)}\u{10FFFF}`}`;
    if (!endpoint) add('calls', [lane('calls_by_callee', range)], ['prefix'], false);
    else
      add(
        'attempts',
        [lane('attempts_by_route', attemptTerms({ endpoint }), range)],
        ['endpoint', 'prefix'],
        false,
      );
  }
  if (recordingState) {
    const lanes = (outcome === 'answered' ? [1] : [0, 1]).map((answered) =>
      lane('calls_by_merge', mergeTerm(recordingState), sql`answered = ${answered}`),
    );
    add('calls', lanes, ['recordingState']);
  }
  if (!paths.some(({ isOrdered }) => isOrdered)) add('calls', [lane('calls_by_time')], []);
  return paths;
}
