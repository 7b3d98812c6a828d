import { join } from 'node:path';
import type { Rule } from '../calls/model/rules.js';
import { writeAtomically } from '../lib/atomic-file.js';
import { reasonOf } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import { parseRules } from './rules-syntax.js';
import { readTextFile } from './text-file.js';

export const readRules = (file: string) => parseRules(readTextFile(file, 'rules file'), file);

/** The rules in force. A file with a mistake leaves the last good ones, also across a restart. */
export class RulesFile {
  readonly #lastGood: string;
  #text?: string;
  #rules?: Rule[];
  #complaint?: string;
  #saved = Promise.resolve();

  /** Throws a `SettingsError` if the file is bad and there has never been a good one. */
  constructor(
    private readonly file: string,
    dataDir: string,
    private readonly log: Log,
  ) {
    this.#lastGood = join(dataDir, 'rules.last-good');
    try {
      this.#rules = readRules(this.#lastGood);
    } catch {
      // There is none at first, and a damaged copy must not keep a good file from being used.
    }
    this.current();
  }

  /** Why the file's rules are not the current ones, or null. */
  get problem(): string | null {
    return this.#complaint ? `The last good rules stay in force: ${this.#complaint}` : null;
  }

  /** Reads the file again. The array stays the same until the rules change. */
  current(): Rule[] {
    try {
      const text = readTextFile(this.file, 'rules file');
      if (text !== this.#text) this.#take(text);
      this.#complaint = undefined;
    } catch (error) {
      if (!this.#rules) throw error;
      const message = reasonOf(error);
      if (message !== this.#complaint)
        this.log.error({ reason: message }, 'the last good rules stay in force');
      this.#complaint = message;
    }
    return this.#rules ?? [];
  }

  /** Resolves once the last good rules are on the disk. */
  saved(): Promise<void> {
    return this.#saved;
  }

  #take(text: string): void {
    this.#rules = parseRules(text, this.file);
    this.#text = text;
    this.log.info({ rules: this.#rules.length }, 'the rules are loaded');
    this.#saved = this.#saved
      .then(() => writeAtomically(this.#lastGood, text))
      .catch((error: unknown) =>
        this.log.error({ reason: reasonOf(error) }, 'cannot keep a copy of the rules'),
      );
  }
}
