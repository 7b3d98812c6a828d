import type { Statement } from './statement.js';

export const SUSPECT: readonly Statement[] = [
  'alter table calls add column suspect smallint not null default 0',
  // PostgreSQL's JSON functions refuse some text. JSON.stringify wrote every row, and it escapes a quote inside a value.
  `update calls set suspect = 1 where merge_json like '%"suspect":"%'`,
];
