import { join } from 'node:path';
import type { Database } from '../db/database.js';
import { readIfPresent, writeAtomically } from '../lib/atomic-file.js';

/** The newest audit entry that this host has seen. Kept outside the database, it shows a log that was rolled back. */
export class AuditCheckpoint {
  readonly #file: string;

  constructor(
    dataDir: string,
    private readonly database: Database,
  ) {
    this.#file = join(dataDir, `audit-head.${database.engine}`);
  }

  /** What is wrong with the log as this host remembers it, if anything. */
  async fault(): Promise<string | undefined> {
    const [, seq, hash] = /^(\d+) (\w+)/.exec((await readIfPresent(this.#file)) ?? '') ?? [];
    if (!seq) return undefined;
    const db = await this.database.ready();
    const row = await db.selectFrom('audit').select('hash').where('seq', '=', Number(seq)).executeTakeFirst();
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
