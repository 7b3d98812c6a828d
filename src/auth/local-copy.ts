import { readFileSync } from 'node:fs';
import { writeAtomically } from '../lib/atomic-file.js';

/** `work` runs once at a time. Each caller gets a run that starts after their call, and may share it. */
export function inTurns(work: () => Promise<void>): () => Promise<void> {
  let last: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  return () => {
    next ??= last.then(() => {
      next = undefined;
      return work();
    });
    last = next.catch(() => undefined);
    return next;
  };
}

/** A map in memory and in a file, so that a pause never waits for the database or needs it, even after a restart. */
export class LocalCopy<Entry> {
  #entries = new Map<string, Entry>();
  #saved = '[]';
  #isChanged = false;

  constructor(private readonly file: string) {
    try {
      this.#saved = readFileSync(file, 'utf8');
      this.#entries = new Map(JSON.parse(this.#saved) as [string, Entry][]);
    } catch {
      // There is none before the first entry, and the database has the truth.
    }
  }

  get entries(): ReadonlyMap<string, Entry> {
    return this.#entries;
  }

  replace(entries: Iterable<readonly [string, Entry]>): void {
    this.#entries = new Map(entries);
    this.#isChanged = true;
  }

  readonly save = inTurns(async () => {
    if (!this.#isChanged) return;
    const entries = this.#entries;
    const json = JSON.stringify([...entries]);
    if (json !== this.#saved) await writeAtomically(this.file, json);
    this.#saved = json;
    this.#isChanged = entries !== this.#entries;
  });
}
