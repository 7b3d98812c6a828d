import { sql } from 'kysely';
import type { Call } from '../calls/call.js';
import {
  type CallFilter,
  type Position,
  type Sql,
  allOf,
  attemptTerms,
  callTerms,
  partyTerms,
  periodTerms,
  through,
} from './call-filter.js';
import { MERGED_STATES, SHOWN, toStoredCall } from './call-rows.js';
import type { Database } from './database.js';
import { ListingSearch } from './listing-search.js';
import type { Db, Engine } from './schema.js';

const newestFirst = (a: Position, b: Position) => b.startedAt - a.startedAt || (a.id < b.id ? 1 : -1);

/** Newest first. */
export async function searchCalls(database: Database, filter: CallFilter, limit: number): Promise<Call[]> {
  const db = await database.reader();
  const all = (await candidates(db, database.engine, filter, limit)).sort(newestFirst);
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

/** Calls that are still in a spool are few, and are simply read, as are a tag's. The sealed ones have listings. */
async function candidates(db: Db, engine: Engine, filter: CallFilter, limit: number): Promise<Position[]> {
  const newestOf = async (source: Sql, id: Sql) => {
    const query = sql<Position>`
      select started_at as "startedAt", ${id} as id from ${source} and ${periodTerms(filter, id)}
      order by 1 desc, 2 desc limit ${limit}`;
    return (await query.execute(db)).rows;
  };
  const terms = rowTerms(engine, filter);
  if (filter.tag) {
    const itsCall = exists(sql`calls where calls.id = tags.call_id and ${terms}`);
    return newestOf(
      sql`${through(engine, 'tags', 'tags_by_tag')} where tag = ${filter.tag} and ${itsCall}`,
      sql`call_id`,
    );
  }

  // In this order, so that a call which is sealed meanwhile is found twice and not missed.
  const unsealed = await newestOf(
    sql`${through(engine, 'calls', 'calls_unsealed')} where sealed = 0 and ${terms}`,
    sql`id`,
  );
  const { state, recordingState = 'ready' } = filter;
  if (state === 'live' || !MERGED_STATES.some((each) => each === recordingState)) return unsealed;
  return [...unsealed, ...(await new ListingSearch(db, engine, filter, limit).candidates())];
}

function rowTerms(engine: Engine, filter: CallFilter): Sql {
  const attempts = through(engine, 'attempts', 'attempts_by_call');
  const itsAttempt = exists(sql`${attempts} where attempts.call_id = calls.id and ${attemptTerms(filter)}`);
  return allOf(
    partyTerms(filter),
    callTerms(filter),
    (filter.endpoint ?? filter.sipCode ?? filter.outcome) && itsAttempt,
  );
}

/** The offset keeps either planner from turning a look-up for each row into a join of two whole tables. */
const exists = (rows: Sql) => sql`exists (select 1 from ${rows} limit 1 offset 0)`;
