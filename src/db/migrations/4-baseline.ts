import type { Statement } from '../schema.js';

export interface ComplianceTables {
  tags: { call_id: string; tag: string };
  /** `entry` is the text that is hashed. The columns beside it are for searching. */
  audit: {
    seq: number;
    at: number;
    action: string;
    actor: string;
    call_id: string | null;
    entry: string;
    hash: string;
    /** Its hash in the log that `migrate` copied it from. */
    origin: string | null;
  };
  /** One row: the newest entry, signed. Writers take turns by it. */
  audit_head: { seq: number; hash: string; signer: string; signature: string };
  manifests: { call_id: string; body: string; signer: string; signature: string };
  pauses: { call_id: string; started_at: number; agent: string | null; duration_ms: number };
  tokens: { name: string; hash: string; scopes: string; created_at: number; revoked_at: number | null };
  /** Audio that no call names, to be removed from the storage when it is due. */
  litter: { key: string; call_id: string; due_at: number; claimed: number };
  webhooks: {
    id: string;
    target: string;
    call_id: string;
    payload: string;
    created_at: number;
    failures: number;
    /** Null once it is delivered. */
    due_at: number | null;
    last_error: string | null;
  };
}

const OF_A_CALL = 'call_id plain_text not null references calls on delete cascade';

export const COMPLIANCE_MIGRATION: readonly Statement[] = [
  'alter table calls add column signed smallint not null default 0',
  'alter table calls add column hold_json text',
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
];
