import { sql } from 'kysely';
import type { Statement, Transaction } from './statement.js';

export const HOLDS: readonly Statement[] = [
  `create table holds (
     call_id plain_text not null references calls on delete cascade, matter plain_text not null,
     primary key (call_id, matter))`,
  'create index holds_by_matter on holds (matter)',
  'create index calls_held on calls (started_at, id) where hold_json is not null',
  listHolds,

  // Tags that differ only in letter case are one tag.
  `delete from tags where exists (
     select 1 from tags other
     where other.call_id = tags.call_id and lower(other.tag) = lower(tags.tag) and other.tag > tags.tag)`,
  'drop index tags_by_name',
  'create unique index tags_by_name on tags (lower(tag), call_id)',
  { postgres: 'analyze tags, holds' },
];

/** A call's one hold becomes the first of a list, and its reason names its matter. */
async function listHolds(tx: Transaction): Promise<void> {
  const { rows } = await sql<{ id: string; hold_json: string }>`
    select id, hold_json from calls where hold_json is not null`.execute(tx);
  for (const { id, hold_json } of rows) {
    const hold = JSON.parse(hold_json) as { reason: string };
    const matter = hold.reason
      .trim()
      .normalize()
      .replace(/\p{Cs}/gu, '\uFFFD');
    await sql`update calls set hold_json = ${JSON.stringify([{ matter, ...hold }])} where id = ${id}`.execute(
      tx,
    );
    await sql`insert into holds values (${id}, ${matter})`.execute(tx);
  }
}
