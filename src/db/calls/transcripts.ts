import { sql } from 'kysely';
import type { Db, Tables } from '../schema.js';

// A row is never updated, since SQLite's index follows only inserts and deletes.

export type TranscriptRow = Pick<Tables['transcripts'], 'words' | 'body'>;

export const selectTranscript = (db: Db, id: string): Promise<TranscriptRow | undefined> =>
  db.selectFrom('transcripts').select(['words', 'body']).where('call_id', '=', id).executeTakeFirst();

export async function insertTranscript(tx: Db, id: string, { words, body }: TranscriptRow): Promise<void> {
  await sql`insert into transcripts (call_id, serial, started_at, encrypted, words, body)
    select id, serial, started_at, ${sql.lit(Number(words === null))}, ${words}, ${body} from calls where id = ${id}`.execute(
    tx,
  );
}

/** Resolves to whether the call had one. */
export async function removeTranscript(tx: Db, id: string): Promise<boolean> {
  const removed = tx.deleteFrom('transcripts').where('call_id', '=', id).returning('call_id');
  return (await removed.execute()).length > 0;
}
