import type { Db } from '../schema.js';
import type { Ready } from './rows.js';

/** The storage keys of the oldest or the newest MP3s. An id begins with its call's time. */
export async function recordingKeysAtEnd(db: Db, end: 'oldest' | 'newest', limit: number): Promise<string[]> {
  const rows = await db
    .selectFrom('calls')
    .select('merge_json')
    .where('merge_state', '=', 'ready')
    .orderBy('id', end === 'oldest' ? 'asc' : 'desc')
    .limit(limit)
    .execute();
  return rows.map(({ merge_json }) => (JSON.parse(merge_json ?? '') as Ready).key);
}
