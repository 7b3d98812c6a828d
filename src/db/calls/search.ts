import { sql } from 'kysely';
import type { Call } from '../../calls/call.js';
import type { Readable } from '../database.js';
import type { Db, Engine } from '../schema.js';
import {
  type CallFilter,
  FIGURE_TERMS,
  HAS_LOST_ITS_AUDIO,
  HAS_SPOKEN_CARD,
  IS_HELD,
  LIVE_STATES,
  type Position,
  type Sql,
  allOf,
  attemptTerms,
  callTerms,
  exists,
  hasPhrases,
  hasWords,
  idKeysOf,
  isEncrypted,
  isOnTrunk,
  isTagIn,
  limitKeys,
  lookupKeys,
  periodTerms,
  scanTerm,
  sharedTerms,
  through,
} from './filter.js';
import { SHOWN, toStoredCall } from './rows.js';
import { wordsOf } from './search-text.js';
import { phrasesOf } from './spoken-words.js';

/** A way into the calls. `at` is the column by which it is in the order of time. */
interface Source {
  from: Sql;
  where?: Sql;
  at?: Sql;
}

/** With more matches than this, it is quicker to read the newest calls until the page is full. */
const FEW = 4000;
const MOST_COUNTED = 500_000;

const newestFirst = (a: Position, b: Position) => b.startedAt - a.startedAt || (a.id < b.id ? 1 : -1);

const directionOf = ({ isOldestFirst }: CallFilter) => (isOldestFirst ? 'asc' : 'desc');

/** Newest first, unless the filter says otherwise. */
export async function searchIds(database: Readable, filter: CallFilter, limit: number): Promise<string[]> {
  const [db, { engine }] = [await database.reader(), database];
  const attempt = attemptTerms(filter);
  const attempts = through(engine, 'attempts', 'attempts_by_call');
  const terms = allOf(
    sharedTerms(filter),
    callTerms(filter),
    attempt && exists(sql`${attempts} where attempts.call_id = calls.id and ${attempt}`),
  );
  const direction = sql.raw(directionOf(filter));
  const found = [];
  for (const { from, where, at = sql`calls.started_at` } of await sourcesOf(db, engine, filter)) {
    const { rows } = await sql<Position>`
      select calls.started_at as "startedAt", calls.id from ${from}
      where ${allOf(where, periodTerms(filter, at), terms)}
      order by ${at} ${direction}, calls.id ${direction} limit ${limit}`.execute(db);
    found.push(...rows);
  }

  const ids = [...new Set(found.sort(newestFirst).map(({ id }) => id))];
  return (filter.isOldestFirst ? ids.reverse() : ids).slice(0, limit);
}

/** In the order of `searchIds`. */
export async function searchCalls(database: Readable, filter: CallFilter, limit: number): Promise<Call[]> {
  const ids = await searchIds(database, filter, limit);
  if (ids.length === 0) return [];
  const page = (await database.reader()).selectFrom('calls').select(SHOWN).where('id', 'in', ids);
  const direction = directionOf(filter);
  return (await page.orderBy('started_at', direction).orderBy('id', direction).execute()).map(
    (row) => toStoredCall(row).call,
  );
}

/** Between them, the sources lead to every call that can match. Each is held to the whole filter. */
async function sourcesOf(db: Db, engine: Engine, filter: CallFilter): Promise<Source[]> {
  const calls = (index: string) => through(engine, 'calls', index);
  const byKey = (key: number): Source => ({
    from: sql`call_keys cross join ${calls('calls_by_serial')}`,
    where: sql`call_keys.key = ${key} and calls.serial = call_keys.serial`,
    at: sql`call_keys.started_at`,
  });
  const byFigures = (term: Sql): Source => ({
    from: sql`(select call_id, call_started_at from ${through(engine, 'call_figures', 'call_figures_by_time')}
      where ${term}) chosen cross join calls`,
    where: sql`calls.id = chosen.call_id`,
    at: sql`chosen.call_started_at`,
  });
  const { state, recordingState = 'ready', q, tag, trunk, limits: [limits] = [] } = filter;

  if (state === 'live' || LIVE_STATES.includes(recordingState))
    return [{ from: calls('calls_live'), where: sql`state = 'live'` }];
  if (['merging', 'failed'].includes(recordingState))
    return [{ from: calls('calls_unsealed'), where: sql`sealed = 0` }];
  if (filter.missed || filter.coverage === 'missed')
    return [
      byFigures(FIGURE_TERMS.missed),
      { from: calls('calls_without_audio'), where: HAS_LOST_ITS_AUDIO },
    ];
  if (filter.spokenCardBy) return [{ from: calls('calls_with_spoken_cards'), where: HAS_SPOKEN_CARD }];
  const transcribed = await byTranscript(db, engine, filter);
  if (transcribed?.isFew) return [transcribed];
  const { scan } = filter;
  const byScan = { from: calls('calls_by_scan') };
  if (scan && (await areFew(db, sql`${byScan.from} where ${scanTerm(scan)}`))) return [byScan];
  const lookups = lookupKeys(filter);
  if (lookups.length > 0) return (await rarest(db, lookups)).map(byKey);
  if (q) return [...idKeysOf(q).map(byKey), await byWords(db, engine, wordsOf(q, filter.country))];
  if (tag && (await areFew(db, sql`tags where ${isTagIn([tag])}`)))
    return [
      {
        from: sql`tags chosen cross join calls`,
        where: sql`${isTagIn([tag])} and calls.id = chosen.call_id`,
      },
    ];
  if (filter.held || filter.matter !== undefined) return [{ from: calls('calls_held'), where: IS_HELD }];
  if (limits?.tags.length === 0) return limitKeys(limits).map(byKey);
  if (filter.excluded) return [byFigures(FIGURE_TERMS.excluded)];
  if (filter.abandoned) return [byFigures(FIGURE_TERMS.abandoned)];
  // That index is in order of time only within one state.
  const rest = scan && scan !== 'done' ? byScan : { from: calls('calls_by_time') };
  return [transcribed ?? (trunk ? byFigures(isOnTrunk(trunk)) : rest)];
}

/** The keys that the fewest calls have. A site's main number may be in half of them. */
async function rarest(db: Db, lookups: number[][]): Promise<number[]> {
  let best = { keys: lookups[0] ?? [], count: MOST_COUNTED };
  for (const keys of lookups.length > 1 ? lookups : []) {
    const some = db.selectFrom('call_keys').select('key').where('key', 'in', keys).limit(best.count);
    const { rows } = await sql<{ count: number }>`select count(*) as count from ${some.as('some')}`.execute(
      db,
    );
    const count = rows[0]?.count ?? 0;
    if (count < best.count) best = { keys, count };
  }
  return best.keys;
}

/** In the query language of FTS5. Empty if the text is too short to have one. */
function trigramsOf(text: string): string {
  const letters = Array.from(text);
  const trigrams = letters.slice(2).map((_, index) => letters.slice(index, index + 3).join(''));
  return trigrams.map((each) => `"${each.replaceAll('"', '""')}"`).join(' AND ');
}

async function byWords(db: Db, engine: Engine, words: string[][]): Promise<Source> {
  const where = hasWords(words);
  if (engine === 'postgres' || words.length === 0) return { from: sql`calls`, where };
  const indexed = words.map((texts) => texts.map(trigramsOf)).filter((each) => each.every(Boolean));
  const query = indexed.map((each) => `(${each.join(' OR ')})`).join(' AND ');
  const matches = sql`call_text where call_text match ${query}`;
  if (!query || !(await areFew(db, matches))) return { from: sql`calls indexed by calls_by_time`, where };
  return {
    from: sql`calls indexed by calls_by_serial`,
    where: sql`calls.serial in (select rowid from ${matches}) and ${where}`,
  };
}

/** Undefined unless the filter asks for a transcript. */
async function byTranscript(db: Db, engine: Engine, { said, transcript }: CallFilter) {
  if (said === undefined && !transcript) return undefined;
  const calls = through(engine, 'calls', 'calls_by_serial');
  const isOfKind = isEncrypted(transcript === 'encrypted');
  const matches = said === undefined ? sql`transcripts where ${isOfKind}` : saying(engine, phrasesOf(said));
  const some = sql<{ serial: number }>`select serial from ${matches} limit ${sql.lit(FEW + 1)}`;
  const serials = (await some.execute(db)).rows.map(({ serial }) => serial);
  if (serials.length > FEW) {
    return {
      from: sql`(select serial, started_at as at from ${through(engine, 'transcripts', 'transcripts_by_time')}
        where ${isOfKind}) chosen cross join ${calls}`,
      where: sql`calls.serial = chosen.serial`,
      at: sql`chosen.at`,
    };
  }
  const where =
    engine === 'sqlite'
      ? sql`calls.serial in (select value from json_each(${JSON.stringify(serials)}))`
      : sql`calls.serial = any(${serials})`;
  return { from: calls, where, isFew: true };
}

/** The index finds the words, and the text shows their order: a tsvector has too few positions for a long call. */
function saying(engine: Engine, phrases: string[][]): Sql {
  const words = phrases.flat();
  const inOrder = phrases.filter(({ length }) => length > 1);
  const where = allOf(inOrder.length > 0 && hasPhrases(inOrder));
  if (words.length === 0) return sql`transcripts where 1 = 0`;
  if (engine === 'postgres')
    return sql`transcripts where lexemes @@ ${words.map((word) => `'${word}'`).join(' & ')}::tsquery and ${where}`;
  return sql`(select rowid as found from transcript_words(${words.map((word) => `"${word}"`).join(' ')}))
    cross join transcripts where serial = found and ${where}`;
}

async function areFew(db: Db, rows: Sql): Promise<boolean> {
  return (await sql`select 1 from ${rows} limit 1 offset ${sql.lit(FEW)}`.execute(db)).rows.length === 0;
}
