import { randomUUID } from 'node:crypto';
import { mkdir, open, readdir, rename, rm, stat, unlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { wrapFileError } from '../lib/errors.js';
import { type AudioStorage, type ByteRange, type Digest, readHead } from './storage.js';

const INCOMING = 'incoming';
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
      throw wrapFileError('write', target, error);
    }
  }

  async size(key: string): Promise<number | undefined> {
    return (await stat(join(this.root, key)).catch(unlessMissing))?.size;
  }

  async read(key: string, range?: ByteRange): Promise<Readable> {
    return (await open(join(this.root, key))).createReadStream({ ...range, highWaterMark: 2 ** 18 });
  }

  async remove(key: string): Promise<void> {
    await this.#removeParts(key);
    const target = join(this.root, key);
    await unlink(target).then(() => syncFolders(dirname(target), dirname(target)), unlessMissing);
  }

  async *list(folder: string): AsyncGenerator<string> {
    for (const entry of (await readdir(join(this.root, folder), { withFileTypes: true }).catch(
      unlessMissing,
    )) ?? []) {
      if (entry.isDirectory()) yield* this.list(`${folder}/${entry.name}`);
      else yield `${folder}/${entry.name}`;
    }
  }

  /** A put that was killed is always made again or removed, which is when its remains are cleared. */
  async #newPart(key: string): Promise<string> {
    await mkdir(join(this.root, INCOMING), PRIVATE_FOLDER);
    await this.#removeParts(key);
    return join(this.root, `${partPrefix(key)}${randomUUID()}.part`);
  }

  async #removeParts(key: string): Promise<void> {
    for await (const part of this.list(INCOMING)) {
      if (part.startsWith(partPrefix(key))) await rm(join(this.root, part), { force: true });
    }
  }
}

const partPrefix = (key: string) => `${INCOMING}/${encodeURIComponent(key)}.`;

function unlessMissing(error: unknown): undefined {
  if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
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
