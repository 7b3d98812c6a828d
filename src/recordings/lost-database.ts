import { sql } from 'kysely';
import { notedHead, startCheckpoint } from '../audit/checkpoint.js';
import { isMarker } from '../storage/markers.js';
import type { AudioStorage } from '../storage/storage.js';
import type { Db, Engine } from '../db/schema.js';
import { type StoreSettings, hasSqlite } from '../settings/settings.js';

/** Its message names no path or host, so that anyone may be told. */
export class LostDatabaseError extends Error {
  constructor(sign: string) {
    super(
      `the database was lost: ${sign}. Restore it from a backup, or run "callreel import" on the storage's recordings folder`,
    );
  }
}

/** Where an earlier database leaves traces. */
export interface Traces {
  engine: Engine;
  dataDir: string;
  /** Left out while its recordings belong to a SQLite file that `migrate` has yet to copy. */
  storage?: AudioStorage;
}

export function tracesOf(settings: StoreSettings, storage: AudioStorage): Traces {
  const { databaseUrl, dataDir } = settings;
  if (!databaseUrl) return { engine: 'sqlite', dataDir, storage };
  return { engine: 'postgres', dataDir, storage: hasSqlite(settings) ? undefined : storage };
}

/** No MP3 is stored, and no audit entry noted, without a row in one of these. */
const HISTORY_TABLES = ['calls', 'audit', 'litter'];

/**
 * Rejects if an empty database stands in for one that was in use. It writes nothing, and suits every schema.
 * `db` is undefined if there is no SQLite file.
 */
export async function requireNotLost(
  db: Db | undefined,
  { engine, dataDir, storage }: Traces,
): Promise<void> {
  const hasRows = async (table: string) => db !== undefined && (await hasRowsIn(db, engine, table));
  if (await hasRows('rebuilds')) throw new LostDatabaseError('some recordings are not listed again yet');
  for (const table of HISTORY_TABLES) if (await hasRows(table)) return;
  if (await notedHead(dataDir, engine))
    throw new LostDatabaseError(`it is empty, but audit-head.${engine} shows an earlier one`);
  for await (const key of storage?.list('recordings') ?? [])
    if (!isMarker(key)) throw new LostDatabaseError('it is empty, but the storage holds recordings');
}

/** Notes that this host knew the audit log while it was empty. It suits every schema. */
export async function noteIfEmpty(db: Db, engine: Engine, dataDir: string): Promise<void> {
  if (!(await hasRowsIn(db, engine, 'audit'))) await startCheckpoint(dataDir, engine);
}

async function hasRowsIn(db: Db, engine: Engine, table: string): Promise<boolean> {
  const named =
    engine === 'sqlite'
      ? sql`select 1 from sqlite_master where name = ${table}`
      : sql`select 1 where to_regclass(${table}) is not null`;
  if ((await named.execute(db)).rows.length === 0) return false;
  return (await sql`select 1 from ${sql.table(table)} limit 1`.execute(db)).rows.length > 0;
}
