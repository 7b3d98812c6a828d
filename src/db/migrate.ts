import { sql } from 'kysely';
import { BASELINE } from './migrations/4-baseline.js';
import { REMOVALS_AND_WEBHOOKS } from './migrations/5-removals-and-webhooks.js';
import { SEARCH } from './migrations/6-search.js';
import { IMPORTS } from './migrations/7-imports.js';
import { SUSPECT } from './migrations/8-suspect.js';
import { TRUNKS } from './migrations/9-trunks.js';
import { ERASURES } from './migrations/10-erasures.js';
import { HOLDS } from './migrations/10-holds.js';
import { INSTALLATION } from './migrations/10-installation.js';
import { IMPORTED_FILES } from './migrations/10-imports.js';
import { FOLDED_SEARCH } from './migrations/11-search.js';
import { SESSIONS } from './migrations/11-sessions.js';
import { ATTRIBUTES } from './migrations/12-attributes.js';
import { NOTES } from './migrations/12-notes.js';
import { SCANS } from './migrations/13-scans.js';
import { TRANSCRIPTS } from './migrations/13-transcripts.js';
import type { Statement } from './migrations/statement.js';
import type { Db, Engine } from './schema.js';

export interface Migration {
  version: number;
  statements: readonly Statement[];
}

const BASELINE_VERSION = 4;

/** Only ever append. */
export const MIGRATIONS: readonly Migration[] = [
  { version: BASELINE_VERSION, statements: BASELINE },
  { version: 5, statements: REMOVALS_AND_WEBHOOKS },
  { version: 6, statements: SEARCH },
  { version: 7, statements: IMPORTS },
  { version: 8, statements: SUSPECT },
  { version: 9, statements: TRUNKS },
  { version: 10, statements: [...ERASURES, ...HOLDS, ...IMPORTED_FILES, ...INSTALLATION] },
  { version: 11, statements: [...FOLDED_SEARCH, ...SESSIONS] },
  { version: 12, statements: [...ATTRIBUTES, ...NOTES] },
  { version: 13, statements: [...SCANS, ...TRANSCRIPTS] },
];

export const SCHEMA_VERSION = Math.max(...MIGRATIONS.map(({ version }) => version));

/** A database that this release could damage. */
export class UnknownSchemaError extends Error {}

export async function versionOf(db: Db): Promise<number> {
  const rows = await db.selectFrom('migrations').select('version').execute();
  return Math.max(0, ...rows.map(({ version }) => version));
}

/** Whether existing data needs a migration, as far as one quick look can tell. */
export async function isBehind(db: Db): Promise<boolean> {
  const current = await versionOf(db).catch(() => 0);
  return current > 0 && current < SCHEMA_VERSION;
}

/** Applies all that is missing, or nothing. Processes that start together take turns. */
export async function migrate(db: Db, engine: Engine, migrations = MIGRATIONS): Promise<void> {
  await db.transaction().execute(async (tx) => {
    if (engine === 'postgres') await sql`select pg_advisory_xact_lock(hashtext('callreel'))`.execute(tx);
    await sql`create table if not exists migrations (version integer primary key)`.execute(tx);
    const current = await versionOf(tx);
    requireKnown(current, migrations.at(-1)?.version ?? 0);
    for (const { version, statements } of migrations.filter((each) => each.version > current)) {
      for (const statement of statements) {
        const step = typeof statement === 'object' ? statement[engine] : statement;
        await (typeof step === 'string' ? sql.raw(step).execute(tx) : step?.(tx));
      }
      await tx.insertInto('migrations').values({ version }).execute();
    }
  });
}

function requireKnown(current: number, newest: number): void {
  if (current > newest) {
    throw new UnknownSchemaError(
      `the database is from a newer callreel (schema ${current}, not ${newest}): upgrade this one`,
    );
  }
  if (current > 0 && current < BASELINE_VERSION)
    throw new UnknownSchemaError(`the database has schema ${current}, which no release of callreel made`);
}
