import type { Statement } from './statement.js';

export const TRANSCRIPTS: readonly Statement[] = [
  `create table transcripts (
     call_id plain_text primary key references calls on delete cascade, serial bigint not null unique,
     started_at bigint not null, encrypted smallint not null, words plain_text, body text not null,
     check ((encrypted = 1) = (words is null)))`,
  'create index transcripts_by_time on transcripts (encrypted, started_at, serial)',

  // Both indexes take the words as they are: each engine's own parser would give other matches.
  {
    sqlite: `create virtual table transcript_words using fts5 (words, content = '', columnsize = 0, detail = none, tokenize = 'ascii')`,
  },
  // Or a redacted word would stay in the index until its pages happen to be merged.
  { sqlite: `insert into transcript_words (transcript_words, rank) values ('secure-delete', 1)` },
  {
    sqlite: `create trigger transcript_added after insert on transcripts when new.words is not null begin
      insert into transcript_words (rowid, words) values (new.serial, new.words); end`,
  },
  {
    sqlite: `create trigger transcript_removed after delete on transcripts when old.words is not null begin
      insert into transcript_words (transcript_words, rowid, words) values ('delete', old.serial, old.words); end`,
  },
  {
    postgres: `alter table transcripts add column lexemes tsvector
      generated always as (array_to_tsvector(array_remove(string_to_array(words, ' '), ''))) stored`,
  },
  { postgres: 'create index transcripts_by_word on transcripts using gin (lexemes)' },
];
