import { trigger } from './listings.js';
import type { Statement } from '../schema.js';

/** About twelve days. Indexes hold it, so it can never change. */
export const TIME_RANGE_MS = 2 ** 30;

const BROAD = 'direction, merge_state, sip_code, outcome';
const COLUMNS = `direction text not null, merge_state text not null, sip_code integer not null, outcome text not null,
  unique (${BROAD})`;
const KINDS = `kinds join broad_kinds using (${BROAD})`;

const INDEXES = Object.entries({
  kind: 'kind',
  caller: 'from_number, kind',
  route: 'kind, to_number',
  parties: 'from_number, kind, to_number',
  route_in_spell: `(started_at / ${TIME_RANGE_MS}), kind, to_number`,
  parties_in_spell: `(started_at / ${TIME_RANGE_MS}), from_number, kind, to_number`,
});

/**
 * Lists each call again under its kinds less their endpoint. A search then reads the kinds of one endpoint, or these
 * broad ones: a few dozen either way, however many endpoints there are.
 */
export const BROAD_KINDS_MIGRATION: readonly Statement[] = [
  // Making them again is quicker than adding to them. It also keeps other processes from listing a call meanwhile.
  ...['kind', 'caller', 'route', 'parties', 'spell'].map((name) => `drop index listings_by_${name}`),
  {
    sqlite: `create table broad_kinds (id integer primary key, ${COLUMNS})`,
    postgres: `create table broad_kinds (id integer generated always as identity primary key, ${COLUMNS})`,
  },
  `insert into broad_kinds (${BROAD}) select distinct ${BROAD} from kinds`,
  `insert into listings select tag, started_at, call_id, -broad_kinds.id, from_number, to_number
   from listings cross join ${KINDS} where kinds.id = kind on conflict do nothing`,
  ...INDEXES.map(
    ([name, key]) => `create index listings_by_${name} on listings (tag, ${key}, started_at, call_id)`,
  ),
  { postgres: 'analyze listings, broad_kinds' },
  ...trigger('broaden_kind', 'after insert on kinds for each row', [
    `insert into broad_kinds (${BROAD}) select ${BROAD} from kinds where id = new.id on conflict do nothing`,
  ]),
  ...trigger('list_broadly', 'after insert on listings for each row when (new.kind > 0)', [
    `insert into listings select new.tag, new.started_at, new.call_id, -broad_kinds.id, new.from_number, new.to_number
     from ${KINDS} where kinds.id = new.kind on conflict do nothing`,
  ]),
];
