import { type Kysely, sql } from 'kysely';
import {
  type CallFilter,
  type Position,
  type Sql,
  allOf,
  attemptTerms,
  partyTerms,
  periodTerms,
  tagTerm,
  through,
} from './call-filter.js';
import { searchable } from './call-rows.js';
import type { Engine, Tables } from './schema.js';

/** A search that matches at least one listing in this many is answered from the newest listings. */
export const COMMON = 40;
/** Up to this many listings with a prefix are quicker sorted than looked for in the order of time. */
const sortableRows = (limit: number) => Math.min(400 * limit, 20_000);

const NEWEST_FIRST = sql`order by started_at desc, call_id desc`;

/**
 * Finds sealed calls. The indexes are chosen here, since a planner takes filters for independent, and in telephony
 * they are not: two that are each common may never hold together. So every mix of direction, recording, endpoint,
 * code and outcome is a kind with a run of its own in each index, and no search reads what cannot match.
 */
export class ListingSearch {
  readonly #kinds: Sql;
  readonly #period: Sql;
  readonly #parties: Sql;

  constructor(
    private readonly db: Kysely<Tables>,
    private readonly engine: Engine,
    private readonly filter: CallFilter,
    private readonly limit: number,
  ) {
    const { direction, recordingState, number, prefix } = filter;
    this.#kinds = allOf(
      direction && sql`direction = ${direction}`,
      recordingState && sql`merge_state = ${recordingState}`,
      attemptTerms(filter),
    );
    this.#period = periodTerms(filter, sql`call_id`);
    this.#parties = allOf(partyTerms({ number, prefix }), tagTerm(filter, sql`call_id`));
  }

  /** The newest `limit` matches are among these, which may repeat. */
  async candidates(): Promise<Position[]> {
    const { number, prefix } = this.filter;
    const recent = await this.#amongNewest(COMMON * this.limit);
    if (recent.length === this.limit) return recent;

    const sorted = prefix && (await this.#withRarePrefix(searchable(prefix)));
    if (sorted) return sorted;
    if (!number) return prefix ? this.#amongNewest(Number.MAX_SAFE_INTEGER) : this.#byKind('kind', allOf());
    const has = (column: Sql) => allOf(sql`${column} = ${searchable(number)}`, partyTerms({ prefix }));
    const asCaller = await this.#byKind('caller', has(sql`from_number`));
    const canBeCallee = number.startsWith(prefix ?? '');
    return canBeCallee ? [...asCaller, ...(await this.#byKind('callee', has(sql`to_number`)))] : asCaller;
  }

  #amongNewest(rows: number): Promise<Position[]> {
    return this.#page(sql`
      (select * from listings where ${this.#period} ${NEWEST_FIRST} limit ${rows}) newest
      where ${this.#parties} and (kind in (select id from kinds where ${this.#kinds})) = true`);
  }

  /** Undefined if the prefix is not rare. */
  async #withRarePrefix(prefix: string): Promise<Position[] | undefined> {
    const runOf = sql`${this.#index('route')}
      where kind = kinds.id and to_number >= ${prefix} and to_number < ${`${prefix}\u{10FFFF}`}`;
    // Each planner is held to reading one run for each kind.
    const runs =
      this.engine === 'sqlite'
        ? sql`select listings.* from kinds cross join ${runOf} and ${this.#kinds}`
        : sql`select run.* from kinds, lateral (select * from ${runOf} order by to_number) run where ${this.#kinds}`;
    const most = sortableRows(this.limit);
    const first = sql`(${runs} limit ${most}) runs`;
    const { rows } = await sql<{ size: number }>`select count(*) as size from ${first}`.execute(this.db);
    if (rows[0]?.size === most) return undefined;
    return this.#page(sql`${first} where ${this.#period} and ${this.#parties}`);
  }

  /** Looks at the newest listing of each kind, and then reads only the kinds that can reach the page. */
  async #byKind(index: string, key: Sql): Promise<Position[]> {
    const run = sql`${this.#index(index)} where kind = kinds.id and ${key} and ${this.#period}
      and ${tagTerm(this.filter, sql`call_id`)}`;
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
