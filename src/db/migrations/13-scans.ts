import type { Statement } from './statement.js';

export const SCANS: readonly Statement[] = [
  'alter table calls add column scan_state text',
  'alter table calls add column scan_json text',
  'alter table calls add column spoken_card_by text',
  'create index calls_with_spoken_cards on calls (started_at, id) where spoken_card_by is not null',
];
