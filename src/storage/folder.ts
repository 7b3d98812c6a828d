import { randomUUID } from 'node:crypto';
import { mkdir, open, readdir, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { sync, writeAtomically } from '../lib/atomic-file.js';
import { unlessMissing, wrapFileError } from '../lib/errors.js';
import { removeFile } from '../lib/remove-file.js';
import { type AudioStorage, type ByteRange, readHead } from './storage.js';
import type { Digest } from '../lib/digest.js';

const INCOMING = 'incoming';
const PRIVATE_FOLDER = { recursive: true, mode: 0o700 };

/** A local folder, or one that several hosts mount. */
export class FolderStorage implements AudioStorage {
  readonly url: string;

  constructor(private readonly root: string) {
    this.url = pathToFileURL(resolve(root)).href;
  }

  async put(key: string, file: string, { bytes }: Digest): Promise<void> {
    const target = join(this.root, key);
    try {
      await writeAtomically(target, exactly(bytes, file), { partFile: await this.#newPart(key) });
    } catch (error) {
      throw wrapFileError('write', target, error);
    }
  }

  async size(key: string): Promise<number | undefined> {
    return (await stat(join(this.root, key)).catch(unlessMissing))?.size;
  }

  async holds(key: string): Promise<boolean> {
    return (await this.size(key)) !== undefined;
  }

  async read(key: string, range?: ByteRange): Promise<Readable> {
    return (await open(join(this.root, key))).createReadStream({ ...range, highWaterMark: 2 ** 18 });
  }

  async remove(key: string): Promise<void> {
    await this.#removeParts(key);
    const target = join(this.root, key);
    if (await removeFile(target)) await sync(dirname(target));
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
      if (part.startsWith(partPrefix(key))) await removeFile(join(this.root, part));
    }
  }
}

const partPrefix = (key: string) => `${INCOMING}/${encodeURIComponent(key)}.`;

async function* exactly(bytes: number, file: string): AsyncGenerator<Buffer> {
  let read = 0;
  for await (const chunk of readHead(file, bytes) as AsyncIterable<Buffer>) {
    read += chunk.length;
    yield chunk;
  }
  if (read !== bytes) throw new Error(`${file} is shorter than ${bytes} bytes`);
}
