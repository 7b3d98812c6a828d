import { sql } from 'kysely';
import { TIME_RANGE_MS } from '../migrations/listings.js';
import {
  type CallFilter,
  type Position,
  type Sql,
  allOf,
  attemptTerms,
  partyTerms,
  periodTerms,
  through,
} from './filter.js';
import { searchable } from './rows.js';
import type { Db, Engine } from '../schema.js';

/** A search that matches at least one listing in this many is answered from the newest listings. */
const COMMON = 40;
/** Fewer listings of one kind with a prefix are quicker sorted than looked for in each spell. */
export const SORTABLE = 1000;

const TIME_RANGE = sql.raw(`started_at / ${TIME_RANGE_MS}`);
const NEWEST_FIRST = sql`order by started_at desc, call_id desc`;

/** Literals, since PostgreSQL would take parameters here for text. */
const tableOf = (name: string, rows: { id: number }[]) =>
  sql.raw(`(select column1 as id from (values ${rows.map(({ id }) => `(${id})`).join()}) given) ${name}`);

/**
 * Finds sealed calls. The indexes are chosen here, since a planner takes filters for independent, and in telephony
 * they are not: two that are each common may never hold together. So every mix of direction, recording, endpoint,
 * code and outcome is a kind with a run of its own in each index, and no search reads what cannot match. One that
 * names no endpoint reads the broad kinds.
 */
export class ListingSearch {
  readonly #tag: Sql;
  readonly #kinds: Sql;
  readonly #period: Sql;

  constructor(
    private readonly db: Db,
    private readonly engine: Engine,
    private readonly filter: CallFilter,
    private readonly limit: number,
  ) {
    const { direction, recordingState, endpoint, tag = '' } = filter;
    const terms = allOf(
      direction && sql`direction = ${direction}`,
      recordingState && sql`merge_state = ${recordingState}`,
      attemptTerms(filter),
    );
    this.#tag = sql`tag = ${tag}`;
    this.#kinds = sql`(select ${sql.raw(endpoint ? 'id from kinds' : '-id as id from broad_kinds')} where ${terms}) kinds`;
    this.#period = periodTerms(filter, sql`call_id`);
  }

  /** The newest `limit` matches are among these, which may repeat. */
  async candidates(): Promise<Position[]> {
    const recent = await this.#amongNewest();
    if (recent.length === this.limit) return recent;

    const [number, prefix] = [this.filter.number, this.filter.prefix].map((text) => text && searchable(text));
    const caller = number ? sql`from_number = ${number}` : undefined;
    const asCaller = await (prefix
      ? this.#byPrefix(prefix, caller)
      : this.#byKind(caller ? 'caller' : 'kind', allOf(caller)));
    if (!number?.startsWith(prefix ?? '')) return asCaller;
    return [...asCaller, ...(await this.#byKind('route', sql`to_number = ${number}`))];
  }

  async #amongNewest(): Promise<Position[]> {
    const { number, prefix } = this.filter;
    // Compared with true, the kinds are only a test of each row and never the way to find them.
    const { rows } = await sql<Position>`
      select distinct started_at as "startedAt", call_id as id
      from (select * from listings where ${this.#tag} and ${this.#period} ${NEWEST_FIRST} limit ${COMMON * this.limit}) newest
      where ${partyTerms({ number, prefix })} and (kind in (select id from ${this.#kinds})) = true
      ${NEWEST_FIRST} limit ${this.limit}`.execute(this.db);
    return rows;
  }

  /** Looks at the newest listing of each kind, and then reads only the kinds that can reach the page. */
  async #byKind(index: string, key: Sql): Promise<Position[]> {
    const run = sql`${this.#run(index, key)} and ${this.#period}`;
    const { rows: heads } = await sql<{ id: number; at: number }>`
      with heads as materialized (
        select id, (select started_at from ${run} ${NEWEST_FIRST} limit 1) as at from ${this.#kinds})
      select * from heads where at is not null order by at desc`.execute(this.db);
    if (heads.length === 0) return [];
    const oldest = [...new Set(heads.map(({ at }) => at))][this.limit - 1] ?? 0;
    const kinds = heads.filter(({ at }) => at >= oldest);
    return this.#newestOfEach(tableOf('kinds', kinds), sql`${run} and started_at >= ${oldest}`);
  }

  /** No index has a prefix in the order of time. So a kind's few matches are sorted, and of many only the newest spells. */
  async #byPrefix(prefix: string, caller?: Sql): Promise<Position[]> {
    const index = caller ? 'parties' : 'route';
    const key = allOf(caller, sql`to_number >= ${prefix} and to_number < ${`${prefix}\u{10FFFF}`}`);
    const run = this.#run(index, key);
    const { rows } = await sql<{ id: number; size: number }>`
      select id, (select count(*) from (select 1 from ${run} order by to_number limit ${SORTABLE}) run) as size
      from ${this.#kinds}`.execute(this.db);
    const few = rows.filter(({ size }) => size > 0 && size < SORTABLE);
    const many = rows.filter(({ size }) => size === SORTABLE);
    return [
      ...(few.length > 0 ? await this.#newestOfEach(tableOf('kinds', few), this.#inPeriod(run)) : []),
      ...(many.length > 0 ? await this.#byTimeRange(many, this.#run(`${index}_in_spell`, key)) : []),
    ];
  }

  /** Counts the matches of one spell after another, back from the newest, until there are enough for a page. */
  async #byTimeRange(ofKinds: { id: number }[], run: Sql): Promise<Position[]> {
    const kinds = tableOf('kinds', ofKinds);
    const newestTimeRange = (terms: Sql) =>
      sql`(select ${TIME_RANGE} from listings where ${this.#tag} and ${terms} order by started_at desc limit 1)`;
    // Not simply one less: a clock that was once wrong leaves decades of empty spells.
    const earlier = sql`started_at >= ${this.filter.since ?? 0} and started_at < spells.id * ${sql.lit(TIME_RANGE_MS)}`;
    const matches = this.#inPeriod(sql`${run} and ${TIME_RANGE} = spells.id`);
    // Each planner is held to reading one run for each kind.
    const runs =
      this.engine === 'sqlite'
        ? sql`${kinds} cross join ${matches}`
        : sql`${kinds}, lateral (select call_id from ${matches} limit ${this.limit}) run`;
    const { rows } = await sql<{ id: number }>`
      with recursive spells (counted, found, id) as (
        select cast(null as bigint), cast(0 as bigint), ${newestTimeRange(this.#period)}
        union all
        select id, found + (select count(*) from (select distinct call_id from ${runs} limit ${this.limit}) calls),
          ${newestTimeRange(earlier)}
        from spells where found < ${this.limit} and id is not null)
      select max(counted) as id from spells where found > 0 group by found`.execute(this.db);
    return rows.length > 0 ? this.#newestOfEach(sql`${tableOf('spells', rows)}, ${kinds}`, matches) : [];
  }

  /** A page of the run for each row. SQLite has no lateral join, so each comes as one text. */
  async #newestOfEach(each: Sql, run: Sql): Promise<Position[]> {
    const { rows } = await sql<{ page: string | null }>`
      select (select string_agg(started_at || ' ' || call_id, ',') from (
        select started_at, call_id from ${run} ${NEWEST_FIRST} limit ${this.limit}) run) as page
      from ${each}`.execute(this.db);
    return rows
      .flatMap(({ page }) => page?.split(',') ?? [])
      .map((text) => ({ startedAt: parseInt(text), id: text.slice(text.indexOf(' ') + 1) }));
  }

  /** The listings of the kind at hand. */
  #run(index: string, key: Sql): Sql {
    return sql`${through(this.engine, 'listings', `listings_by_${index}`)} where ${this.#tag} and kind = kinds.id and ${key}`;
  }

  /** The order and the offset keep PostgreSQL to an index of dialled numbers, and off those in the order of time. */
  #inPeriod(run: Sql): Sql {
    return this.engine === 'sqlite'
      ? sql`${run} and ${this.#period}`
      : sql`(select started_at, call_id from ${run} order by to_number desc offset 0) matches where ${this.#period}`;
  }
}
