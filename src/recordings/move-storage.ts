import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import { reasonOf } from '../lib/errors.js';
import { copyRecording } from '../storage/copy.js';
import { areTheSame, audioKeysOf } from '../storage/markers.js';
import type { AudioStorage } from '../storage/storage.js';
import type { Scratch } from '../lib/scratch.js';
import { callIdOf } from './orphaned-files.js';
import type { PendingDeletes } from './pending-deletes.js';

export interface StorageMove {
  database: Database;
  store: CallStore;
  pendingDeletes: PendingDeletes;
  scratch: Scratch;
  from: AudioStorage;
  to: AudioStorage;
  removesSource: boolean;
  onFailure: (key: string, reason: string) => void;
}

/** Copies the recordings of an earlier storage, each read back. A file leaves the source only once that is safe. */
export async function moveStorage(move: StorageMove) {
  const { from, to, removesSource, onFailure } = move;
  if (await areTheSame(to, from)) throw new Error(`${from.url} and ${to.url} are the same storage`);
  const counts = { copied: 0, alreadyThere: 0, unneeded: 0, failed: 0 };
  for await (const key of audioKeysOf(from)) {
    try {
      const result = await moveFile(move, key);
      if (removesSource) await from.remove(key);
      counts[result]++;
    } catch (error) {
      counts.failed++;
      onFailure(key, reasonOf(error));
    }
  }
  await move.pendingDeletes.sweep();
  return counts;
}

async function moveFile(move: StorageMove, key: string) {
  const { database, store, pendingDeletes, removesSource } = move;
  const id = callIdOf(key);
  const stored = await store.get(id);
  const { outcome } = stored ?? {};
  if (outcome?.state !== 'ready' || outcome.key !== key) {
    // Segments are uploaded again from the spool. An MP3 that no finished call accounts for may be an only copy.
    if (removesSource && !key.startsWith('segments/') && !stored?.isFinalized)
      throw new Error('no finished call names this file: move it elsewhere, or delete it');
    return 'unneeded';
  }
  if (!(await copyRecording(move, outcome))) return 'alreadyThere';

  // A deletion or a redaction may have come and gone meanwhile.
  const now = (await store.get(id))?.outcome;
  if (now?.state !== 'ready' || now.key !== key) await pendingDeletes.drop(await database.ready(), id, key);
  return 'copied';
}
