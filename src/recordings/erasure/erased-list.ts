import { appendFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { batches } from '../../db/batches.js';
import type { Db } from '../../db/schema.js';
import { readIfPresent, sync } from '../../lib/atomic-file.js';
import { isCallId } from '../../spool/spool.js';

/** The ids of the calls that people asked this host to erase. Kept outside the database, it outlasts a restore. */
export class ErasedList {
  readonly file: string;

  constructor(dataDir: string) {
    this.file = join(dataDir, 'erased-calls');
  }

  async add(ids: string[]): Promise<void> {
    if (ids.length === 0) return;
    // The first line feed ends a line that a crash cut short.
    await appendFile(this.file, `\n${ids.join('\n')}\n`, { mode: 0o600 });
    await sync(this.file);
    await sync(dirname(this.file));
  }

  /** Those that the database has, and does not know to be due for erasure. */
  async restored(db: Db): Promise<string[]> {
    const restored = [];
    for (const ids of batches(idsIn((await readIfPresent(this.file)) ?? ''))) {
      const rows = await db
        .selectFrom('calls')
        .leftJoin('erasures', 'erasures.call_id', 'calls.id')
        .select('calls.id')
        .where('calls.id', 'in', ids)
        .where('erasures.call_id', 'is', null)
        .execute();
      restored.push(...rows.map(({ id }) => id));
    }
    return restored;
  }
}

export const idsIn = (list: string) => [...new Set(list.split(/\s+/).filter(isCallId))];
