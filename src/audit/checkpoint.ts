import { copyFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Database } from '../db/database.js';
import type { Engine } from '../db/schema.js';
import { unlessMissing } from '../lib/errors.js';
import { readIfPresent, writeAtomically } from '../lib/atomic-file.js';

const EMPTY = '0 \n';

const fileOf = (dataDir: string, engine: Engine) => join(dataDir, `audit-head.${engine}`);

/** Undefined until the log has had an entry. */
export async function notedHead(dataDir: string, engine: Engine) {
  const [, seq, hash] = /^(\d+) (\w+)/.exec((await readIfPresent(fileOf(dataDir, engine))) ?? '') ?? [];
  return seq ? { seq: Number(seq), hash } : undefined;
}

/** For a log that is still empty. The file's time later tells this log from one that was restored in its place. */
export async function startCheckpoint(dataDir: string, engine: Engine): Promise<void> {
  const file = fileOf(dataDir, engine);
  if ((await readIfPresent(file)) === undefined) await writeAtomically(file, EMPTY);
}

/** The newest audit entry that this host has seen. Kept outside the database, it shows a log that was rolled back. */
export class AuditCheckpoint {
  readonly #file: string;

  constructor(
    private readonly dataDir: string,
    private readonly database: Database,
  ) {
    this.#file = fileOf(dataDir, database.engine);
  }

  /** What is wrong with the log as this host remembers it, if anything. */
  async fault(): Promise<string | undefined> {
    const noted = await notedHead(this.dataDir, this.database.engine);
    if (!noted) return undefined;
    const { seq, hash } = noted;
    const db = await this.database.ready();
    const row = await db.selectFrom('audit').select('hash').where('seq', '=', seq).executeTakeFirst();
    if (row?.hash === hash) return undefined;
    return `was truncated or rolled back: it no longer has entry ${seq} as ${this.#file} noted it`;
  }

  /** Whether the log had signed a call before this host knew it, as after a restore into a new DATA_DIR. */
  async isLogNew(): Promise<boolean> {
    // First, since `advance` may replace the file meanwhile.
    const started = await stat(this.#file).catch(unlessMissing);
    if (await notedHead(this.dataDir, this.database.engine)) return false;
    const entries = (await this.database.ready()).selectFrom('audit').select(['at', 'origin']);
    const first = await entries.where('action', '=', 'sign').orderBy('seq').limit(1).executeTakeFirst();
    if (!first) return false;
    // An entry that `migrate` copied keeps its time.
    return !started || (first.origin === null && first.at < started.mtimeMs);
  }

  /** It stays where it is if the log has lost what it noted, or the evidence would be gone. */
  async advance(): Promise<void> {
    const text = await this.#head();
    if (text === ((await readIfPresent(this.#file)) ?? EMPTY)) return;
    const fault = await this.fault();
    if (fault) throw new Error(`the audit log ${fault}`);
    await writeAtomically(this.#file, text);
  }

  /** Accepts the log as it now is. A checkpoint that the log has lost stays as evidence, under another name. */
  async reset(): Promise<void> {
    if (await this.fault()) await copyFile(this.#file, `${this.#file}.lost-${Date.now()}`);
    await writeAtomically(this.#file, await this.#head());
  }

  async #head(): Promise<string> {
    const db = await this.database.ready();
    const { seq, hash } = await db.selectFrom('audit_head').selectAll().executeTakeFirstOrThrow();
    return `${seq} ${hash}\n`;
  }
}
