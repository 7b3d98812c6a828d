import { readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isCallId, Spool } from '../spool/spool.js';
import { wrapFileError } from '../lib/errors.js';
import type { FoundCall } from './found-call.js';
import { namedCalls } from './named-calls.js';
import { looksLikeAudio, parseSegmentName, type SegmentFile } from './names.js';
import { spoolCall } from './spool-call.js';

const MAX_FILES = 1_000_000;

export interface Discovery {
  calls: FoundCall[];
  /** Audio files in the folders whose names say nothing of a call. */
  ignored: string[];
  /** Paths that could not be searched, each with its cause. */
  errors: string[];
}

/** Finds the calls in files and folders. Links are followed, and nothing is counted twice. */
export function discover(paths: string[]): Discovery {
  const search = new Search();
  for (const path of paths) search.addArgument(path);
  const calls = [...namedCalls([...search.segments.values()]), ...search.spooled.values()];
  return { calls, ignored: search.ignored, errors: search.errors };
}

class Search {
  /** By path, with its folder resolved. */
  readonly segments = new Map<string, SegmentFile>();
  /** By the path that the call's files begin with. */
  readonly spooled = new Map<string, FoundCall>();
  readonly ignored: string[] = [];
  readonly errors: string[] = [];
  readonly #folders = new Set<string>();

  addArgument(path: string): void {
    this.#attempt(path, () => {
      if (statSync(path).isDirectory()) this.#addFolder(realpathSync(path));
      else this.#addFile(realpathSync(dirname(path)), basename(path));
    });
    if (this.#isFull()) throw new Error(`there are over ${MAX_FILES} files; merge a few folders at a time`);
  }

  #addFile(folder: string, name: string): void {
    const id = basename(name, '.journal');
    if (isCallId(id)) this.#addSpooled(new Spool(folder), id);
    else if (!this.#addSegment(join(folder, name))) {
      throw new Error('it is neither a journal, nor audio named NAME_EPOCH, NAME_EPOCH-in or NAME_EPOCH-out');
    }
  }

  #addFolder(folder: string): void {
    if (this.#folders.has(folder) || this.#isFull()) return;
    this.#folders.add(folder);
    const spool = new Spool(folder);
    for (const id of spool.ids()) this.#addSpooled(spool, id);

    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (this.spooled.has(path.replace(/\.\d+$/, ''))) continue;
      this.#attempt(path, () => {
        const target = entry.isSymbolicLink() ? statSync(path, { throwIfNoEntry: false }) : entry;
        if (target?.isDirectory()) this.#addFolder(realpathSync(path));
        else if (!this.#addSegment(path) && looksLikeAudio(path)) this.ignored.push(path);
      });
    }
  }

  #addSegment(path: string): boolean {
    const segment = parseSegmentName(path);
    if (segment) this.segments.set(path, segment);
    return segment !== undefined;
  }

  #addSpooled(spool: Spool, id: string): void {
    this.spooled.set(join(spool.dir, id), spoolCall(spool, id));
  }

  #isFull(): boolean {
    return this.segments.size + this.spooled.size + this.ignored.length > MAX_FILES;
  }

  #attempt(path: string, step: () => void): void {
    try {
      step();
    } catch (error) {
      this.errors.push(wrapFileError('read', path, error).message);
    }
  }
}
