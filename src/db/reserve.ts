import { randomBytes } from 'node:crypto';
import { appendFile, stat, truncate } from 'node:fs/promises';
import { dirname } from 'node:path';
import { spaceAt } from '../lib/disk.js';
import { unlessMissing } from '../lib/errors.js';

const MAX_BYTES = 16 * 2 ** 20;
const MAX_SHARE_OF_DISK = 1 / 8;
/** Ample for the transactions of one deletion. */
export const ROOM_BYTES = 2 ** 20;

/**
 * A file that holds disk space for SQLite, which must write before anything can be deleted. It is given up a little
 * at a time, and only when asked, since whatever filled the disk will soon take that too.
 */
export class Reserve {
  constructor(private readonly file: string) {}

  /** It takes no space that is scarce. */
  async fill(): Promise<void> {
    const { freeBytes, totalBytes } = await spaceAt(dirname(this.file));
    const wanted = Math.min(MAX_BYTES, Math.floor(totalBytes * MAX_SHARE_OF_DISK));
    let missing = wanted - (await this.#size());
    if (freeBytes - missing < wanted) return;
    // Zeros would take no space on a file system that compresses.
    for (; missing > 0; missing -= ROOM_BYTES)
      await appendFile(this.file, randomBytes(Math.min(missing, ROOM_BYTES)), { mode: 0o600 });
  }

  /** Does nothing unless the disk is full. */
  async makeRoom(): Promise<void> {
    const size = await this.#size();
    if (size === 0) return;
    const lacking = ROOM_BYTES - (await spaceAt(dirname(this.file))).freeBytes;
    if (lacking > 0) await truncate(this.file, Math.max(0, size - lacking));
  }

  async #size(): Promise<number> {
    return (await stat(this.file).catch(unlessMissing))?.size ?? 0;
  }
}
