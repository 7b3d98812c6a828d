import { sql } from 'kysely';
import type { Call } from '../calls/call.js';
import {
  type CallFilter,
  type Position,
  type Sql,
  allOf,
  attemptTerms,
  callTerms,
  exists,
  partyTerms,
  periodTerms,
  tagTerm,
  through,
} from './call-filter.js';
import { MERGED_STATES, SHOWN, toStoredCall } from './call-rows.js';
import type { Database } from './database.js';
import { COMMON, ListingSearch } from './listing-search.js';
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

/** Calls that are still in a spool are few, and are simply read. The sealed ones have listings. */
async function candidates(db: Db, engine: Engine, filter: CallFilter, limit: number): Promise<Position[]> {
  const newestOf = async (source: Sql, id: Sql) => {
    const query = sql<Position>`
      select started_at as "startedAt", ${id} as id from ${source} and ${periodTerms(filter, id)}
      order by 1 desc, 2 desc limit ${limit}`;
    return (await query.execute(db)).rows;
  };
  const terms = rowTerms(engine, filter);
  if (filter.tag) {
    // The tag's newest calls are enough unless it is common and the other filters are not.
    const [tags, most] = [through(engine, 'tags', 'tags_by_tag'), COMMON * limit];
    const newest = sql`(select * from ${tags} where tag = ${filter.tag} and ${periodTerms(filter, sql`call_id`)}
      order by started_at desc, call_id desc limit ${most}) tags`;
    const itsCall = exists(sql`calls where calls.id = tags.call_id and ${terms}`);
    const found = await newestOf(sql`${newest} where ${itsCall}`, sql`call_id`);
    if (found.length === limit) return found;
    const { rows } = await sql<{ size: number }>`select count(*) as size from ${newest}`.execute(db);
    if (rows[0]?.size !== most) return found;
  }

  // In this order, so that a call which is sealed meanwhile is found twice and not missed.
  const unsealed = await newestOf(
    sql`${through(engine, 'calls', 'calls_unsealed')} where sealed = 0 and ${terms} and ${tagTerm(filter, sql`id`)}`,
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
