import type { Statement } from './statement.js';

export const IMPORTED_FILES: readonly Statement[] = [
  // No foreign key: a row outlives its call, so that an erased call stays erased.
  `create table imported_files (
     name plain_text not null, sha256 plain_text not null, part text not null, bytes bigint not null,
     head text, body text, call_id text, call_ms bigint not null, primary key (name, part, sha256))`,
];
