import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readFile, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { unlessMissing } from './errors.js';

const PART_NAME = /^\.callreel-[0-9a-f-]{36}\.part$/;
const ABANDONED_AFTER_MS = 3_600_000;

interface Options {
  /** By default only this user can read the file, and the folders that are made for it. */
  mode?: number;
  /** A file that exists is left as it is. */
  keep?: boolean;
  /** Where the file is built, on the same file system. */
  partFile?: string;
}

/** Writes a file so that a reader, even after a power cut, finds all of the old one or all of the new. */
export async function writeAtomically(
  file: string,
  content: Parameters<typeof writeFile>[1],
  { mode = 0o600, keep = false, partFile = partPathFor(file) }: Options = {},
): Promise<void> {
  const folder = dirname(file);
  const created = await mkdir(folder, { recursive: true, mode: mode === 0o600 ? 0o700 : 0o777 });
  try {
    await writeFile(partFile, content, { flag: 'wx', mode });
    await publish(partFile, file, { keep });
  } catch (error) {
    await rm(partFile, { force: true });
    throw error;
  }
  // The name of each new folder is in the folder above it.
  for (let each = folder; created && each.length >= created.length; each = dirname(each)) {
    await sync(dirname(each));
  }
}

/** Where a file is built: beside its final place, since a rename cannot cross file systems. */
export const partPathFor = (file: string): string => join(dirname(file), `.callreel-${randomUUID()}.part`);

/** Gives a finished file its name, durably. */
export async function publish(partFile: string, file: string, { keep = false } = {}): Promise<void> {
  await sync(partFile);
  if (keep) await link(partFile, file).catch(unlessCode('EEXIST'));
  await (keep ? rm(partFile) : rename(partFile, file));
  await sync(dirname(file));
}

/** Flushes a file or a folder to the disk. Some network file systems cannot do it for a folder. */
export async function sync(path: string): Promise<void> {
  const handle = await open(path);
  await handle
    .sync()
    .catch(unlessCode('EINVAL'))
    .finally(() => handle.close());
}

export const readIfPresent = (file: string) => readFile(file, 'utf8').catch(unlessMissing);

/** Removes what a killed process left in a folder. A merge that is running keeps its file fresh. */
export async function removeAbandonedParts(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    if (!PART_NAME.test(name)) continue;
    const path = join(folder, name);
    const stats = await stat(path).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await rm(path, { force: true });
  }
}

const unlessCode = (code: string) => (error: unknown) => {
  if ((error as NodeJS.ErrnoException).code !== code) throw error;
};
