import type { Statement } from './statement.js';

export const REMOVALS_AND_WEBHOOKS: readonly Statement[] = [
  'create table storages (url text not null, id text not null, primary key (url, id))',
  'alter table litter add column dropped_at bigint',
  'alter table litter add column failures integer not null default 0',
  'alter table litter add column last_error text',
  `alter table litter add column removed_from text not null default ''`,
  'create index litter_by_call on litter (call_id)',
  'alter table webhooks add column given_up_at bigint',
  'create index webhooks_new on webhooks (target, due_at) where due_at = created_at',
  'create index webhooks_given_up on webhooks (given_up_at) where given_up_at is not null',
  'create table disabled_webhook_targets (target text primary key)',
];
