import type { Statement } from './statement.js';

const OF_A_CALL = 'call_id plain_text not null references calls on delete cascade';

/** The schema of the first release, less the search tables that migration 6 drops. */
export const BASELINE: readonly Statement[] = [
  // Sorted by its bytes, as all text is in SQLite, so that the numbers with a prefix are one run of an index.
  { postgres: `create domain plain_text as text collate "C"` },
  `create table calls (
     id plain_text primary key, pbx text not null, started_at bigint not null, state text not null,
     direction text not null, from_number plain_text not null, to_number plain_text not null,
     answered smallint not null, capture_state text not null, merge_state text,
     sealed smallint not null default 0, call_json text not null, merge_json text,
     signed smallint not null default 0, hold_json text)`,
  `create index calls_live on calls (started_at, id) where state = 'live'`,
  'create index calls_unsealed on calls (pbx, merge_state) where sealed = 0',
  `create table attempts (
     ${OF_A_CALL}, position integer not null,
     call_started_at bigint not null, direction text not null, from_number plain_text not null,
     to_number plain_text not null, endpoint plain_text not null, technology text not null,
     sip_code integer, outcome text not null, pdd_ms bigint, talk_ms double precision,
     loss_ratio double precision, jitter_ms double precision, rtt_ms double precision,
     mos_estimate double precision)`,
  'create unique index attempts_by_call on attempts (call_id, position)',
  'create index attempts_by_time on attempts (call_started_at)',
  `create table jobs (
     id text primary key, pbx text not null, payload text not null, failures integer not null,
     due_at bigint not null)`,
  'create index jobs_by_due on jobs (pbx, due_at)',
  'create index calls_unsigned on calls (started_at) where sealed = 1 and signed = 0',
  `create table tags (${OF_A_CALL}, tag plain_text not null, primary key (call_id, tag))`,
  `create table audit (
     seq bigint primary key, at bigint not null, action text not null, actor text not null, call_id plain_text,
     entry text not null, hash text not null, origin text)`,
  'create index audit_by_call on audit (call_id, seq)',
  'create index audit_by_actor on audit (actor, seq)',
  'create index audit_by_action on audit (action, seq)',
  'create index audit_by_time on audit (at)',
  'create unique index audit_by_origin on audit (origin) where origin is not null',
  'create table audit_head (seq bigint not null, hash text not null, signer text not null, signature text not null)',
  `insert into audit_head values (0, '', '', '')`,
  `create table manifests (${OF_A_CALL} primary key, body text not null, signer text not null, signature text not null)`,
  `create table pauses (
     ${OF_A_CALL}, started_at bigint not null, agent text, duration_ms bigint not null)`,
  'create index pauses_by_call on pauses (call_id)',
  'create index pauses_by_time on pauses (started_at)',
  `create table tokens (
     name text primary key, hash text not null, scopes text not null, created_at bigint not null, revoked_at bigint)`,
  'create table litter (key text primary key, call_id text not null, due_at bigint not null, claimed smallint not null)',
  `create table webhooks (
     id text not null, target text not null, call_id plain_text not null, payload text not null, created_at bigint not null,
     failures integer not null, due_at bigint, last_error text, primary key (id, target))`,
  'create index webhooks_by_due on webhooks (target, due_at) where due_at is not null',
  'create index webhooks_by_time on webhooks (created_at)',
  'create index webhooks_by_call on webhooks (call_id)',
  // That release takes the number of rows for the version, and must refuse a later schema.
  'insert into migrations values (1), (2), (3)',
];
