import type { Statement } from '../migrate.js';

/** What a search can ask of a sealed call, other than tags, numbers and times. With no attempt it has '' and 0. */
export interface KindRow {
  id: number;
  direction: string;
  merge_state: string;
  endpoint: string;
  sip_code: number;
  outcome: string;
}

/** A sealed call is listed under each of its kinds: once with the tag '', and again with each tag that it has. */
export interface ListingRow {
  tag: string;
  started_at: number;
  call_id: string;
  /** The id of a kind, or that of a broad kind negated. */
  kind: number;
  from_number: string;
  to_number: string;
}

const KIND = 'direction, merge_state, endpoint, sip_code, outcome';
const ITS_KIND = `calls.direction, calls.merge_state, coalesce(attempts.endpoint, ''),
  coalesce(attempts.sip_code, 0), coalesce(attempts.outcome, '')`;
const CALLS = 'calls left join attempts on attempts.call_id = calls.id';
const IS_ITS_KIND = `(kinds.${KIND.replaceAll(', ', ', kinds.')}) = (${ITS_KIND})`;
const LISTED = 'calls.started_at, calls.id, kinds.id, calls.from_number, calls.to_number';

const listByTag = (condition: string) =>
  `insert into listings select distinct tags.tag, ${LISTED} from ${CALLS} cross join tags cross join kinds
   where ${condition} and tags.call_id = calls.id and ${IS_ITS_KIND}`;

/** Lists the calls for which the condition holds. */
const listCalls = (condition: string) => [
  `insert into kinds (${KIND}) select distinct ${ITS_KIND} from ${CALLS}
   where ${condition} and not exists (select 1 from kinds where ${IS_ITS_KIND}) on conflict do nothing`,
  `insert into listings select distinct '', ${LISTED} from ${CALLS} cross join kinds
   where ${condition} and ${IS_ITS_KIND}`,
  listByTag(condition),
];

const UNLIST = `delete from listings where started_at = old.started_at and call_id = old.id
  and tag in (select '' union all select tag from tags where call_id = old.id)`;

function trigger(name: string, when: string, statements: string[]): Statement[] {
  const body = `${statements.join(';')};`;
  return [
    {
      sqlite: `create trigger ${name} ${when} begin ${body} end`,
      postgres: `create function ${name}() returns trigger language plpgsql as $$ begin ${body} return old; end $$`,
    },
    { postgres: `create trigger ${name} ${when} execute function ${name}()` },
  ];
}

const KINDS = `direction text not null, merge_state text not null, endpoint plain_text not null,
  sip_code integer not null, outcome text not null, unique (${KIND})`;
const TABLE = `create table listings (
  tag plain_text not null, started_at bigint not null, call_id plain_text not null, kind integer not null,
  from_number plain_text not null, to_number plain_text not null, primary key (tag, started_at, call_id, kind))`;

/** About twelve days. Indexes hold it, so it can never change. */
export const TIME_RANGE_MS = 2 ** 30;

const BROAD = 'direction, merge_state, sip_code, outcome';
const COLUMNS = `direction text not null, merge_state text not null, sip_code integer not null, outcome text not null,
  unique (${BROAD})`;
const BROAD_KINDS = `kinds join broad_kinds using (${BROAD})`;

const INDEXES = Object.entries({
  kind: 'kind',
  caller: 'from_number, kind',
  route: 'kind, to_number',
  parties: 'from_number, kind, to_number',
  route_in_spell: `(started_at / ${TIME_RANGE_MS}), kind, to_number`,
  parties_in_spell: `(started_at / ${TIME_RANGE_MS}), from_number, kind, to_number`,
});

/** Triggers keep the listings. Each call is listed again under its broad kinds, which have no endpoint. */
export const LISTINGS: readonly Statement[] = [
  {
    sqlite: `create table kinds (id integer primary key, ${KINDS})`,
    postgres: `create table kinds (id integer generated always as identity primary key, ${KINDS})`,
  },
  { sqlite: `${TABLE} without rowid`, postgres: TABLE },
  {
    sqlite: `create table broad_kinds (id integer primary key, ${COLUMNS})`,
    postgres: `create table broad_kinds (id integer generated always as identity primary key, ${COLUMNS})`,
  },
  ...INDEXES.map(
    ([name, key]) => `create index listings_by_${name} on listings (tag, ${key}, started_at, call_id)`,
  ),
  ...trigger('relist', 'after update of sealed, merge_state on calls for each row when (new.sealed = 1)', [
    UNLIST,
    ...listCalls('calls.id = new.id'),
  ]),
  ...trigger('unlist', 'before delete on calls for each row', [UNLIST]),
  ...trigger('list_tag', 'after insert on tags for each row', [
    listByTag('calls.id = new.call_id and sealed = 1 and tags.tag = new.tag'),
  ]),
  ...trigger('unlist_tag', 'after delete on tags for each row', [
    `delete from listings where tag = old.tag and call_id = old.call_id
     and started_at = (select started_at from calls where id = old.call_id)`,
  ]),
  ...trigger('broaden_kind', 'after insert on kinds for each row', [
    `insert into broad_kinds (${BROAD}) select ${BROAD} from kinds where id = new.id on conflict do nothing`,
  ]),
  ...trigger('list_broadly', 'after insert on listings for each row when (new.kind > 0)', [
    `insert into listings select new.tag, new.started_at, new.call_id, -broad_kinds.id, new.from_number, new.to_number
     from ${BROAD_KINDS} where kinds.id = new.kind on conflict do nothing`,
  ]),
];
