import { sql } from 'kysely';
import {
  type CallFilter,
  type Position,
  type Sql,
  allOf,
  attemptTerms,
  partyTerms,
  periodTerms,
  through,
} from './call-filter.js';
import { searchable } from './call-rows.js';
import { SPELL_MS } from './listing-schema.js';
import type { Db, Engine } from './schema.js';

/** A search that matches at least one listing in this many is answered from the newest listings. */
const COMMON = 40;
/** Up to this many listings with a prefix are quicker sorted than looked for in the order of time. */
const sortableRows = (limit: number) => Math.min(400 * limit, 20_000);

const SPELL = sql.raw(`started_at / ${SPELL_MS}`);
const NEWEST_FIRST = sql`order by started_at desc, call_id desc`;

/**
 * Finds sealed calls. The indexes are chosen here, since a planner takes filters for independent, and in telephony
 * they are not: two that are each common may never hold together. So every mix of direction, recording, endpoint,
 * code and outcome is a kind with a run of its own in each index, and no search reads what cannot match.
 */
export class ListingSearch {
  readonly #tag: Sql;
  readonly #kinds: Sql;
  /** Compared with true, so that it is only a test of each row and never the way to find them. */
  readonly #isOfKinds: Sql;
  readonly #period: Sql;

  constructor(
    private readonly db: Db,
    private readonly engine: Engine,
    private readonly filter: CallFilter,
    private readonly limit: number,
  ) {
    const { direction, recordingState, tag = '' } = filter;
    this.#tag = sql`tag = ${tag}`;
    this.#kinds = allOf(
      direction && sql`direction = ${direction}`,
      recordingState && sql`merge_state = ${recordingState}`,
      attemptTerms(filter),
    );
    this.#isOfKinds = sql`(kind in (select id from kinds where ${this.#kinds})) = true`;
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

  #amongNewest(): Promise<Position[]> {
    const { number, prefix } = this.filter;
    return this.#page(sql`
      (select * from listings where ${this.#tag} and ${this.#period} ${NEWEST_FIRST} limit ${COMMON * this.limit}) newest
      where ${partyTerms({ number, prefix })} and ${this.#isOfKinds}`);
  }

  /** No index has a prefix in the order of time. So a few matches are sorted, and of many only the newest spells. */
  async #byPrefix(prefix: string, caller?: Sql): Promise<Position[]> {
    const key = allOf(caller, sql`to_number >= ${prefix} and to_number < ${`${prefix}\u{10FFFF}`}`);
    const runOf = sql`${this.#index(caller ? 'parties' : 'route')} where ${this.#tag} and kind = kinds.id and ${key}`;
    // Each planner is held to reading one run for each kind.
    const runs =
      this.engine === 'sqlite'
        ? sql`select started_at, call_id from kinds cross join ${runOf} and ${this.#kinds}`
        : sql`select run.* from kinds, lateral (select started_at, call_id from ${runOf} order by to_number) run
              where ${this.#kinds}`;
    const most = sortableRows(this.limit);
    const first = sql`(${runs} limit ${most}) runs`;
    const { rows } = await sql<{ size: number }>`select count(*) as size from ${first}`.execute(this.db);
    return rows[0]?.size === most ? this.#bySpell(key) : this.#page(sql`${first} where ${this.#period}`);
  }

  /** Counts the matches of one spell after another, back from the newest, until there are enough for a page. */
  async #bySpell(key: Sql): Promise<Position[]> {
    const edge = (order: string) => sql`(
      select ${SPELL} from listings where ${this.#tag} and ${this.#period} order by started_at ${sql.raw(order)} limit 1)`;
    // The order and the offset keep PostgreSQL to this index.
    const matchesIn = (spell: Sql) => sql`(
      select started_at, call_id from ${this.#index('spell')}
      where ${this.#tag} and ${SPELL} = ${spell} and ${key} and ${this.#isOfKinds}
      ${sql.raw(this.engine === 'postgres' ? 'order by to_number offset 0' : '')}) matches where ${this.#period}`;
    const { rows } = await sql<{ spell: number }>`
      with recursive spells (spell, found) as (
        select ${edge('desc')} + 1, cast(0 as bigint)
        union all
        select spell - 1, found + (
          select count(*) from (select distinct call_id from ${matchesIn(sql`spell - 1`)} limit ${this.limit}) calls)
        from spells where found < ${this.limit} and spell > ${edge('asc')})
      select max(spell) as spell from spells where found > 0 group by found`.execute(this.db);
    const pages = rows.map(({ spell }) => this.#page(matchesIn(sql.lit(spell))));
    return (await Promise.all(pages)).flat();
  }

  /** Looks at the newest listing of each kind, and then reads only the kinds that can reach the page. */
  async #byKind(index: string, key: Sql): Promise<Position[]> {
    const run = sql`${this.#index(index)} where ${this.#tag} and kind = kinds.id and ${key} and ${this.#period}`;
    const { rows: heads } = await sql<{ id: number; at: number }>`
      with heads as materialized (
        select id, (select started_at from ${run} ${NEWEST_FIRST} limit 1) as at from kinds where ${this.#kinds})
      select * from heads where at is not null order by at desc`.execute(this.db);
    if (heads.length === 0) return [];
    const oldest = [...new Set(heads.map(({ at }) => at))][this.limit - 1] ?? 0;
    const kinds = heads.filter(({ at }) => at >= oldest).map(({ id }) => id);

    // SQLite has no lateral join, so each run comes as one text.
    const { rows } = await sql<{ run: string | null }>`
      select (select string_agg(started_at || ' ' || call_id, ',') from (
        select started_at, call_id from ${run} and started_at >= ${oldest} ${NEWEST_FIRST} limit ${this.limit}) run) as run
      from kinds where id in (${sql.raw(kinds.join())})`.execute(this.db);
    return rows
      .flatMap(({ run }) => run?.split(',') ?? [])
      .map((text) => ({ startedAt: parseInt(text), id: text.slice(text.indexOf(' ') + 1) }));
  }

  async #page(source: Sql): Promise<Position[]> {
    const query = sql<Position>`
      select distinct started_at as "startedAt", call_id as id from ${source} ${NEWEST_FIRST} limit ${this.limit}`;
    return (await query.execute(this.db)).rows;
  }

  #index(key: string): Sql {
    return through(this.engine, 'listings', `listings_by_${key}`);
  }
}
