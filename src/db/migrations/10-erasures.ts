import { addNumberKeys } from './10-erasures-backfill.js';
import type { Statement } from './statement.js';

export const ERASURES: readonly Statement[] = [
  `create table erasures (
     call_id plain_text primary key, actor text not null, failures integer not null, due_at bigint not null)`,
  'create index erasures_by_time on erasures (due_at)',
  addNumberKeys,
];
