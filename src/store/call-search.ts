import { type Kysely, sql } from 'kysely';
import type { Call } from '../calls/call.js';
import { DIRECTIONS } from '../calls/record.js';
import {
  type CallFilter,
  type Sql,
  allOf,
  attemptTerms,
  callTerms,
  partyTerms,
  through,
} from './call-filter.js';
import { type ShownRow, toStoredCall } from './call-rows.js';
import type { Database } from './database.js';
import type { Engine, Tables } from './schema.js';
import { type Path, pathsFor } from './search-paths.js';

/** A path with fewer rows than this is cheaper to read whole than any other is to search. */
const SHORT_ROWS = 2000;
const DAY_MS = 86_400_000;
const LOOKBACKS_MS = [DAY_MS, 8 * DAY_MS, 64 * DAY_MS, 512 * DAY_MS];
const SELECTIVE = ['number', 'prefix', 'endpoint', 'sipCode', 'outcome', 'recordingState'] as const;

const COLUMNS = {
  calls: { time: sql.ref('started_at'), id: sql.ref('id') },
  attempts: { time: sql.ref('call_started_at'), id: sql.ref('call_id') },
};

const unionOf = (selects: Sql[]) => sql.join(selects, sql` union all `);

/**
 * Newest first. The indexes are chosen here, since a planner takes filters for independent, and in telephony
 * they are not: a carrier is dialled in one direction only, and for some prefixes only.
 */
export async function searchCalls(database: Database, filter: CallFilter, limit: number): Promise<Call[]> {
  const db = await database.reader();
  if (filter.tag) return [];
  const newest = Math.min(filter.until ?? Infinity, filter.before?.startedAt ?? Infinity, Date.now());
  const choices = await Promise.all(
    (filter.direction ? [filter.direction] : DIRECTIONS).map((direction) =>
      shortest(db, database.engine, pathsFor(filter, direction), newest),
    ),
  );
  const paths = choices.map(({ path }) => path);

  // A lane with no match would be read to its end, although the others fill the page with today's calls.
  const mayRunDry = choices.some(
    ({ path, isShort }) => !isShort && SELECTIVE.some((name) => filter[name] && !path.settles.includes(name)),
  );
  const cuts = mayRunDry
    ? LOOKBACKS_MS.map((ms) => newest - ms).filter((at) => at > (filter.since ?? 0))
    : [];

  const calls: Call[] = [];
  let { until } = filter;
  for (const since of [...cuts, filter.since]) {
    const query = pageQuery(database.engine, paths, { ...filter, since, until }, limit - calls.length);
    const { rows } = await query.execute(db);
    if (calls.push(...rows.map((row) => toStoredCall(row).call)) === limit) break;
    until = since;
  }
  return calls;
}

/** The path with the fewest rows or, if all are long, the ordered one with the fewest in the newest day. */
async function shortest(db: Kysely<Tables>, engine: Engine, paths: Path[], newest: number) {
  async function fewest(among: Path[], termOf: (time: Sql) => Sql) {
    if (among.length === 1) return { path: among[0] as Path, rows: Infinity };
    const counts = among.map(({ table, lanes }, place) => {
      const rows = lanes.map(
        ({ index, key }) =>
          sql`select 1 from ${through(engine, table, index)} where ${key} and ${termOf(COLUMNS[table].time)}`,
      );
      return sql`select count(*) as size, ${sql.lit(place)} as place from (${unionOf(rows)} limit ${SHORT_ROWS}) path`;
    });
    const { rows } = await sql<{ size: number; place: number }>`${unionOf(counts)} order by 1, 2`.execute(db);
    return { path: among[rows[0]?.place ?? 0] as Path, rows: rows[0]?.size ?? 0 };
  }

  const overall = await fewest(paths, () => allOf());
  if (overall.rows < SHORT_ROWS) return { path: overall.path, isShort: true };
  const ordered = paths.filter(({ isOrdered }) => isOrdered);
  const { path } = await fewest(ordered, (time) => sql`${time} between ${newest - DAY_MS} and ${newest}`);
  return { path, isShort: false };
}

function pageQuery(engine: Engine, paths: Path[], filter: CallFilter, limit: number) {
  const { since, until, before } = filter;
  const newest = sql`order by 1 desc, 2 desc limit ${limit}`;
  const selects = paths.flatMap(({ table, lanes, isOrdered }) => {
    const { time, id } = COLUMNS[table];
    // The sum keeps PostgreSQL from leaving an unordered path for the index of time.
    const at = isOrdered ? time : sql`${time} + 0`;
    const terms = allOf(
      partyTerms(filter),
      rowTerms(engine, table, filter),
      since !== undefined && sql`${at} >= ${since}`,
      until !== undefined && sql`${at} < ${until}`,
      before && sql`(${at}, ${id}) < (${before.startedAt}, ${before.id})`,
    );
    return lanes.map(
      ({ index, key }) => sql`select * from (
        select ${sql.raw(table === 'attempts' ? 'distinct' : '')} ${at} as at, ${id} as id
        from ${through(engine, table, index)} where ${key} and ${terms} ${newest}) lane`,
    );
  });
  return sql<ShownRow>`
    select pbx, call_json, merge_json
    from (select distinct at, id from (${unionOf(selects)}) lanes ${newest}) page
    cross join calls where calls.id = page.id order by page.at desc, page.id desc`;
}

/** The offset keeps either planner from turning a look-up for each row into a join of two whole tables. */
function rowTerms(engine: Engine, table: Path['table'], filter: CallFilter): Sql {
  const exists = (rows: Sql) => sql`exists (select 1 from ${rows} limit 1 offset 0)`;
  if (table === 'attempts') {
    const itsCall = sql`${through(engine, 'calls', 'sqlite_autoindex_calls_1')} where id = call_id`;
    const asksOfCall = filter.state ?? filter.recordingState;
    return allOf(attemptTerms(filter), asksOfCall && exists(allOf(itsCall, callTerms(filter))));
  }
  const itsAttempts = sql`${through(engine, 'attempts', 'attempts_by_call')} where call_id = calls.id`;
  const asksOfAttempt = filter.endpoint ?? filter.sipCode ?? filter.outcome;
  return allOf(callTerms(filter), asksOfAttempt && exists(allOf(itsAttempts, attemptTerms(filter))));
}
