import type { Statement } from './statement.js';

export const SCANS: readonly Statement[] = [
  'alter table calls add column scan_state text',
  'alter table calls add column scan_json text',
  'alter table calls add column spoken_card_by text',
  'create index calls_with_spoken_cards on calls (started_at, id) where spoken_card_by is not null',
  'alter table calls add column scan_backlog smallint not null default 0',
  'alter table calls add column scan_due_at bigint not null default 0',
  'alter table calls add column scan_failures integer not null default 0',
  'alter table calls add column scan_transcripts text',
  'alter table calls add column scan_unannounced text',
  'create index calls_by_scan on calls (scan_state, started_at) where scan_state is not null',
  `create index calls_to_scan on calls (scan_backlog, scan_due_at, id) where scan_state = 'waiting' and signed = 1`,
  `create index calls_to_scan_again on calls (scan_backlog) where scan_state = 'waiting' and scan_failures > 0`,
  'create index calls_unannounced on calls (id) where scan_unannounced is not null',

  'create table scan_heartbeat (beats bigint not null)',
  'insert into scan_heartbeat values (0)',

  `alter table jobs add column queue text not null default 'merge'`,
];
