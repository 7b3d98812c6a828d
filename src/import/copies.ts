import { statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { MAX_DECODED_BYTES } from '../audio/foreign-formats.js';
import { digestOfFile } from '../lib/digest.js';
import { type NamedFile, isMp3 } from './named-calls.js';

/** A file that cannot be read fails later, with its call. */
export function statOf(path: string) {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

export function groupBy<Item>(items: Item[], keyOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}

/** Leaves out a recording that another folder has too, under the same names and with the same bytes. */
export async function withoutCopies(files: NamedFile[], signal?: AbortSignal): Promise<NamedFile[]> {
  const copies = new Set<NamedFile>();
  for (const namesakes of groupBy(files, ({ stem }) => stem)) {
    const recordings = groupBy(namesakes, ({ path }) => dirname(path));
    if (recordings.length === 1) continue;
    const sizes = (own: NamedFile[]) =>
      own.map(({ path }) => `${basename(path)}/${statOf(path)?.size}`).join('/');
    for (const alike of groupBy(recordings, sizes).filter(({ length }) => length > 1)) {
      const seen = new Set<string>();
      for (const recording of alike) {
        let contents = '';
        for (const { path } of recording) contents += await contentsOf(path, signal);
        if (seen.has(contents)) for (const file of recording) copies.add(file);
        seen.add(contents);
      }
    }
  }
  return files.filter((file) => !copies.has(file));
}

/** A file that may be past a limit is not hashed. */
async function contentsOf(path: string, signal?: AbortSignal): Promise<string> {
  const stats = statOf(path);
  if (!stats?.isFile() || stats.size > MAX_DECODED_BYTES) return path;
  return digestOfFile(path, signal).then(
    ({ sha256 }) => sha256,
    () => path,
  );
}

/** Legs before a mix, anything before an MP3, and a whole file before a part of it. */
export function bestFirst(recordings: NamedFile[][]): NamedFile[][] {
  if (recordings.length === 1) return recordings;
  const rank = (files: NamedFile[]) => {
    const roles = new Set(files.filter(({ path }) => !isMp3(path)).map(({ role }) => role));
    const quality = roles.has('left') && roles.has('right') ? 3 : roles.has('mixed') ? 2 : roles.size ? 0 : 1;
    return { files, quality, bytes: files.reduce((sum, { path }) => sum + (statOf(path)?.size ?? 0), 0) };
  };
  return recordings
    .map(rank)
    .sort((a, b) => b.quality - a.quality || b.bytes - a.bytes)
    .map(({ files }) => files);
}

/** Tells files that have been met before under another path, through hard or symbolic links. */
export class Links {
  readonly #targets = new Set<string>();
  readonly #met = new Set<string>();

  addSymbolic(path: string): void {
    const stats = statOf(path);
    if (stats) this.#targets.add(`${stats.dev}/${stats.ino}`);
  }

  /** Whether all were met before. Only linked files are remembered, since there may be a million others. */
  meet(files: NamedFile[]): boolean {
    const ids = files.map(({ path }) => {
      const stats = statOf(path);
      const id = `${stats?.dev}/${stats?.ino}`;
      return stats && (stats.nlink > 1 || this.#targets.has(id)) ? id : undefined;
    });
    const wereMet = ids.every((id) => id && this.#met.has(id));
    for (const id of ids) if (id) this.#met.add(id);
    return wereMet;
  }
}
