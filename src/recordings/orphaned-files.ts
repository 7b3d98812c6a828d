import type { AudioStorage } from '../storage/storage.js';
import type { MergeOutcome } from '../db/calls/rows.js';
import type { Db } from '../db/schema.js';
import { isMarker } from '../storage/markers.js';

const PAGE = 100;

export const callIdOf = (key: string) => /^[\w-]*/.exec(key.slice(key.lastIndexOf('/') + 1))?.[0] ?? '';

/** Files among the recordings that no call names and that nothing is about to remove. */
export async function* orphanedFilesIn(storage: AudioStorage, db: Db): AsyncGenerator<string> {
  async function* orphans(keys: string[]) {
    // Twice, since a file that is being replaced can slip between the two tables.
    for (const key of await unnamed(db, await unnamed(db, keys))) {
      if (await storage.holds(key)) yield key;
    }
  }
  const keys: string[] = [];
  for await (const key of storage.list('recordings'))
    if (!isMarker(key) && keys.push(key) === PAGE) yield* orphans(keys.splice(0));
  yield* orphans(keys);
}

async function unnamed(db: Db, keys: string[]): Promise<string[]> {
  if (keys.length === 0) return [];
  const pendingDeletes = await db.selectFrom('litter').select('key').where('key', 'in', keys).execute();
  const calls = db
    .selectFrom('calls')
    .select(['id', 'sealed', 'merge_json'])
    .where('id', 'in', keys.map(callIdOf));
  const rows = new Map((await calls.execute()).map((row) => [row.id, row]));
  return keys.filter((key) => {
    const row = rows.get(callIdOf(key));
    return !(row && (!row.sealed || namesKey(row, key))) && !pendingDeletes.some((each) => each.key === key);
  });
}

function namesKey({ merge_json }: { merge_json: string | null }, key: string): boolean {
  try {
    const outcome = JSON.parse(merge_json ?? '') as MergeOutcome;
    return outcome.state === 'ready' && outcome.key === key;
  } catch {
    return false;
  }
}
