import type { Dialect } from 'kysely';
import type { PoolOptions } from './postgres.js';
import type { Engine } from './schema.js';
import { sqliteDialect } from './sqlite.js';

/** `at` is a file for SQLite, and a URL for PostgreSQL. */
export interface DatabaseAddress {
  engine: Engine;
  at: string;
}

/** PostgreSQL's driver is loaded only if it is used. */
export async function dialectOf({ engine, at }: DatabaseAddress, options?: PoolOptions): Promise<Dialect> {
  if (engine === 'sqlite') return sqliteDialect(at, { create: false });
  return (await import('./postgres.js')).postgresDialect(at, options);
}
