import type { Statement } from './statement.js';

export const NOTES: readonly Statement[] = [
  `create table notes (
     call_id plain_text not null references calls on delete cascade, id plain_text not null,
     text plain_text not null, at_ms bigint, author plain_text not null, created_at bigint not null,
     primary key (call_id, id))`,
];
