import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import type { Database } from '../db/database.js';
import type { Engine } from '../db/schema.js';
import { unlessMissing } from '../lib/errors.js';
import { readIfPresent, writeAtomically } from '../lib/atomic-file.js';

const fileOf = (dataDir: string, engine: Engine) => join(dataDir, `audit-head.${engine}`);

/** Undefined until the log has had an entry. */
export async function notedHead(dataDir: string, engine: Engine) {
  const [, seq, hash] = /^(\d+) (\w+)/.exec((await readIfPresent(fileOf(dataDir, engine))) ?? '') ?? [];
  return seq ? { seq: Number(seq), hash } : undefined;
}

/** For a log that was lost with its database. The file stays as evidence, under another name. */
export async function retireCheckpoint(dataDir: string, engine: Engine): Promise<void> {
  const file = fileOf(dataDir, engine);
  await rename(file, `${file}.lost-${Date.now()}`).catch(unlessMissing);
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

  /** It stays where it is if the log has lost what it noted, or the evidence would be gone. */
  async advance(): Promise<void> {
    const db = await this.database.ready();
    const { seq, hash } = await db.selectFrom('audit_head').selectAll().executeTakeFirstOrThrow();
    const text = `${seq} ${hash}\n`;
    if (text === ((await readIfPresent(this.#file)) ?? '0 \n')) return;
    const fault = await this.fault();
    if (fault) throw new Error(`the audit log ${fault}`);
    await writeAtomically(this.#file, text);
  }
}
