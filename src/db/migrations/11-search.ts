import { fillSearchColumns } from './11-search-backfill.js';
import type { Statement } from './statement.js';

const INDEX_TEXT = `insert into call_text (rowid, search_text) select serial, search_text from calls`;

export const FOLDED_SEARCH: readonly Statement[] = [
  `alter table calls add column agents text not null default ''`,
  `alter table pauses add column paused_by text not null default '-'`,

  // To index every text afresh is many times quicker than to replace each.
  { sqlite: 'drop trigger call_text_changed' },
  { sqlite: `insert into call_text (call_text) values ('delete-all')` },
  fillSearchColumns,
  { sqlite: INDEX_TEXT },
  {
    sqlite: `create trigger call_text_changed after update of search_text on calls when new.search_text <> old.search_text begin
      insert into call_text (call_text, rowid, search_text) values ('delete', old.serial, old.search_text);
      ${INDEX_TEXT} where id = new.id; end`,
  },
  { postgres: 'analyze calls, pauses' },
];
