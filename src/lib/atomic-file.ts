import { randomUUID } from 'node:crypto';
import { closeSync, fsyncSync, openSync, renameSync } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';

const PART_NAME = /^\.callreel-[0-9a-f-]{36}\.part$/;
const ABANDONED_AFTER_MS = 3_600_000;

/** Where a file is built: beside its final place, since a rename cannot cross file systems. */
export const partPathFor = (outFile: string): string =>
  join(dirname(outFile), `.callreel-${randomUUID()}.part`);

/** Gives a finished file its name, so that it survives a power cut whole or not at all. */
export function publish(fd: number, partFile: string, outFile: string): void {
  fsyncSync(fd);
  const folder = openSync(dirname(outFile), 'r');
  try {
    renameSync(partFile, outFile);
    syncFolder(folder);
  } finally {
    closeSync(folder);
  }
}

function syncFolder(fd: number): void {
  try {
    fsyncSync(fd);
  } catch (error) {
    // Some network file systems cannot sync a folder at all.
    if ((error as NodeJS.ErrnoException).code !== 'EINVAL') throw error;
  }
}

/** Removes what a killed process left in a folder. A merge that is running keeps its file fresh. */
export async function removeAbandonedParts(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    if (!PART_NAME.test(name)) continue;
    const path = join(folder, name);
    const stats = await stat(path).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await rm(path, { force: true });
  }
}
