import type { Statement } from './schema.js';

/** What a search can ask of a sealed call, other than numbers and times. A call with no attempt has '' and 0. */
export interface KindRow {
  id: number;
  direction: string;
  merge_state: string;
  endpoint: string;
  sip_code: number;
  outcome: string;
}

/** A sealed call is listed once under each of its kinds. */
export interface ListingRow {
  started_at: number;
  call_id: string;
  kind: number;
  from_number: string;
  to_number: string;
}

const KIND = 'direction, merge_state, endpoint, sip_code, outcome';
const ITS_KIND = `calls.direction, calls.merge_state, coalesce(attempts.endpoint, ''),
  coalesce(attempts.sip_code, 0), coalesce(attempts.outcome, '')`;
const CALLS = 'calls left join attempts on attempts.call_id = calls.id';
const IS_ITS_KIND = `(kinds.${KIND.replaceAll(', ', ', kinds.')}) = (${ITS_KIND})`;

/** Lists the calls for which the condition holds. */
const listCalls = (condition: string) => [
  `insert into kinds (${KIND}) select distinct ${ITS_KIND} from ${CALLS}
   where ${condition} and not exists (select 1 from kinds where ${IS_ITS_KIND}) on conflict do nothing`,
  `insert into listings select distinct started_at, calls.id, kinds.id, calls.from_number, calls.to_number
   from ${CALLS} cross join kinds where ${condition} and ${IS_ITS_KIND}`,
];

const UNLIST = 'delete from listings where started_at = old.started_at and call_id = old.id;';
const RELIST = `${UNLIST} ${listCalls('calls.id = new.id').join(';')};`;
const WHEN_SEALED = 'after update of sealed, merge_state on calls for each row when (new.sealed = 1)';
const KINDS = `direction text not null, merge_state text not null, endpoint plain_text not null,
  sip_code integer not null, outcome text not null, unique (${KIND})`;
const LISTINGS = `create table listings (
  started_at bigint not null, call_id plain_text not null, kind integer not null,
  from_number plain_text not null, to_number plain_text not null, primary key (started_at, call_id, kind))`;

/** A trigger keeps the listings, so that they stay whole whichever release seals a call. */
export const LISTINGS_MIGRATION: readonly Statement[] = [
  {
    sqlite: `create table kinds (id integer primary key, ${KINDS})`,
    postgres: `create table kinds (id integer generated always as identity primary key, ${KINDS})`,
  },
  { sqlite: `${LISTINGS} without rowid`, postgres: LISTINGS },
  ...listCalls('sealed = 1'),
  'create index listings_by_kind on listings (kind, started_at, call_id)',
  'create index listings_by_caller on listings (from_number, kind, started_at, call_id, to_number)',
  'create index listings_by_callee on listings (to_number, kind, started_at, call_id)',
  'create index listings_by_route on listings (kind, to_number, started_at, call_id, from_number)',
  {
    sqlite: `create trigger relist ${WHEN_SEALED} begin ${RELIST} end`,
    postgres: `create function relist() returns trigger language plpgsql as $$ begin ${RELIST} return null; end $$`,
  },
  { postgres: `create trigger relist ${WHEN_SEALED} execute function relist()` },
  ...['time', 'caller', 'callee', 'merge'].map((key) => `drop index calls_by_${key}`),
  ...['route', 'outcome', 'code', 'endpoint', 'endpoint_and_code'].map(
    (key) => `drop index attempts_by_${key}`,
  ),
];
