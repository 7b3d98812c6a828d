import { randomUUID } from 'node:crypto';
import { mkdir, open, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { blame } from '../merge/errors.js';
import { type AudioStorage, type ByteRange, type Digest, readHead } from './audio-storage.js';

const PRIVATE_FOLDER = { recursive: true, mode: 0o700 };

/** A local folder, or one that several hosts mount. */
export class FolderStorage implements AudioStorage {
  constructor(private readonly root: string) {}

  async put(key: string, file: string, { bytes }: Digest): Promise<void> {
    const target = join(this.root, key);
    try {
      const part = await this.#newPart(key);
      try {
        await copyDurably(file, bytes, part);
        const created = await mkdir(dirname(target), PRIVATE_FOLDER);
        await rename(part, target);
        await syncFolders(dirname(target), dirname(created ?? target));
      } catch (error) {
        await rm(part, { force: true });
        throw error;
      }
    } catch (error) {
      throw blame('write', target, error);
    }
  }

  async size(key: string): Promise<number | undefined> {
    try {
      return (await stat(join(this.root, key))).size;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    }
  }

  async read(key: string, range?: ByteRange): Promise<Readable> {
    return (await open(join(this.root, key))).createReadStream(range);
  }

  async remove(key: string): Promise<void> {
    await rm(join(this.root, key), { force: true });
  }

  /** A put that was killed is always made again, which is when its remains are cleared. */
  async #newPart(key: string): Promise<string> {
    const folder = join(this.root, 'incoming');
    const prefix = `${encodeURIComponent(key)}.`;
    await mkdir(folder, PRIVATE_FOLDER);
    for (const name of await readdir(folder)) {
      if (name.startsWith(prefix)) await rm(join(folder, name), { force: true });
    }
    return join(folder, `${prefix}${randomUUID()}.part`);
  }
}

async function copyDurably(file: string, bytes: number, copy: string): Promise<void> {
  const handle = await open(copy, 'wx', 0o600);
  try {
    await writeFile(handle, readHead(file, bytes));
    if ((await handle.stat()).size !== bytes) throw new Error(`${file} is shorter than ${bytes} bytes`);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** A name outlasts a power cut only once the folder that holds it is synced, and so on up for new folders. */
async function syncFolders(folder: string, upTo: string): Promise<void> {
  const handle = await open(folder);
  try {
    await handle.sync();
  } catch (error) {
    // Network file systems may not offer it.
    if ((error as NodeJS.ErrnoException).code !== 'EINVAL') throw error;
  } finally {
    await handle.close();
  }
  if (folder.length > upTo.length) await syncFolders(dirname(folder), upTo);
}
