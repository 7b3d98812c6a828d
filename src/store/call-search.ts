import { type Kysely, sql } from 'kysely';
import type { Call } from '../calls/call.js';
import {
  type CallFilter,
  type Position,
  allOf,
  attemptTerms,
  callTerms,
  partyTerms,
  periodTerms,
  through,
} from './call-filter.js';
import { SHOWN, toStoredCall } from './call-rows.js';
import type { Database } from './database.js';
import { ListingSearch } from './listing-search.js';
import type { Engine, Tables } from './schema.js';

const newestFirst = (a: Position, b: Position) => b.startedAt - a.startedAt || (a.id < b.id ? 1 : -1);

/** Newest first. Calls that are still in a spool are few, and are simply read. The sealed ones have listings. */
export async function searchCalls(database: Database, filter: CallFilter, limit: number): Promise<Call[]> {
  const db = await database.reader();
  if (filter.tag) return [];
  // In this order, so that a call which is sealed meanwhile is found twice and not missed.
  const found = await unsealed(db, database.engine, filter, limit);
  const { state, recordingState = 'ready' } = filter;
  const canBeSealed = state !== 'live' && ['ready', 'absent', 'deleted'].includes(recordingState);
  const sealed = canBeSealed ? await new ListingSearch(db, database.engine, filter, limit).candidates() : [];

  const all = [...found, ...sealed].sort(newestFirst);
  const ids = [...new Set(all.map(({ id }) => id))].slice(0, limit);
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

async function unsealed(db: Kysely<Tables>, engine: Engine, filter: CallFilter, limit: number) {
  // The offset keeps either planner from turning a look-up for each row into a join of two whole tables.
  const hasAttempt = sql`exists (select 1 from ${through(engine, 'attempts', 'attempts_by_call')}
    where call_id = calls.id and ${attemptTerms(filter)} limit 1 offset 0)`;
  const terms = allOf(
    periodTerms(filter, sql`id`),
    partyTerms(filter),
    callTerms(filter),
    (filter.endpoint ?? filter.sipCode ?? filter.outcome) && hasAttempt,
  );
  const query = sql<Position>`
    select started_at as "startedAt", id from ${through(engine, 'calls', 'calls_unsealed')}
    where sealed = 0 and ${terms} order by 1 desc, 2 desc limit ${limit}`;
  return (await query.execute(db)).rows;
}
