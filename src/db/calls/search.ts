import { sql } from 'kysely';
import type { Call } from '../../calls/call.js';
import {
  type CallFilter,
  type Position,
  allOf,
  attemptTerms,
  callTerms,
  exists,
  partyTerms,
  periodTerms,
  tagTerm,
  through,
} from './filter.js';
import { MERGED_STATES, SHOWN, toStoredCall } from './rows.js';
import type { Readable } from '../database.js';
import { ListingSearch } from './listing-search.js';
import type { Db, Engine } from '../schema.js';

const newestFirst = (a: Position, b: Position) => b.startedAt - a.startedAt || (a.id < b.id ? 1 : -1);

/** Newest first. */
export async function searchCalls(database: Readable, filter: CallFilter, limit: number): Promise<Call[]> {
  const [db, { engine }] = [await database.reader(), database];
  const { state, recordingState = 'ready' } = filter;
  const canBeFinalized = state !== 'live' && MERGED_STATES.some((each) => each === recordingState);
  // In this order, so that a call which is finalized meanwhile is found twice and not missed.
  const found = await unfinalized(db, engine, filter, limit);
  if (canBeFinalized) found.push(...(await new ListingSearch(db, engine, filter, limit).candidates()));

  const ids = [...new Set(found.sort(newestFirst).map(({ id }) => id))].slice(0, limit);
  if (ids.length === 0) return [];
  const rows = await db
    .selectFrom('calls')
    .select(SHOWN)
    .where('id', 'in', ids)
    .orderBy('started_at', 'desc')
    .orderBy('id', 'desc')
    .execute();
  return rows.map((row) => toStoredCall(row).call);
}

/** Calls that are still in a spool are few, and are simply read. */
async function unfinalized(db: Db, engine: Engine, filter: CallFilter, limit: number): Promise<Position[]> {
  const attempts = through(engine, 'attempts', 'attempts_by_call');
  const terms = allOf(
    partyTerms(filter),
    callTerms(filter),
    periodTerms(filter, sql`id`),
    tagTerm(filter, sql`calls.id`),
    (filter.endpoint ?? filter.sipCode ?? filter.outcome) &&
      exists(sql`${attempts} where attempts.call_id = calls.id and ${attemptTerms(filter)}`),
  );
  const query = sql<Position>`
    select started_at as "startedAt", id from ${through(engine, 'calls', 'calls_unsealed')}
    where sealed = 0 and ${terms} order by 1 desc, 2 desc limit ${limit}`;
  return (await query.execute(db)).rows;
}
