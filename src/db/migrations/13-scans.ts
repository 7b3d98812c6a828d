import type { Statement } from './statement.js';

export const SCANS: readonly Statement[] = [
  'alter table calls add column scan_state text',
  'alter table calls add column scan_json text',
];
