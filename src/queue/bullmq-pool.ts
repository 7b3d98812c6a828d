import {
  DEFAULT_SCHEMA,
  LATEST_SCHEMA_VERSION,
  SchemaMigrationRequiredError,
  assertSchemaCompatibility,
  runMigrations,
} from 'bullmq';
import type pg from 'pg';
import { BEGIN, createPool } from '../db/postgres.js';
import { withDeadline } from '../lib/deadline.js';

const QUERY_MS = 10_000;
/** Shorter than QUERY_MS: a server that waits for a lock does not notice that we have hung up. */
const LOCK_TIMEOUT = `set local lock_timeout = '5s'`;

export type QueuePool = Pick<pg.Pool, 'connect' | 'end' | 'on' | 'options'> & {
  query(text: string, values?: unknown[]): Promise<unknown>;
};

/**
 * BullMQ finds its tables by the search_path. Its own pool sets that at start-up, where `?options=` in the URL would
 * replace it and PgBouncer refuses it. So here each query has a transaction that sets it.
 */
export async function openQueuePool(url: string): Promise<QueuePool> {
  // There is no time limit, since BullMQ keeps one connection to listen on.
  const pool = createPool(url, { noQueryTimeout: true });

  async function withClient<Result>(work: (client: pg.PoolClient) => Promise<Result>): Promise<Result> {
    const client = await pool.connect();
    try {
      const result = await withDeadline(QUERY_MS, work(client));
      client.release();
      return result;
    } catch (error) {
      // It may be inside a transaction.
      client.release(true);
      throw error;
    }
  }

  await withClient(migrateIfBehind).catch((error: unknown) => {
    void pool.end();
    throw error;
  });
  return {
    options: pool.options,
    connect: pool.connect.bind(pool),
    end: pool.end.bind(pool),
    on: pool.on.bind(pool),
    query: (text, values) =>
      withClient(async (client) => {
        await client.query(`${BEGIN}; ${LOCK_TIMEOUT}; set local search_path = ${DEFAULT_SCHEMA}`);
        const result = await client.query(text, values);
        await client.query('commit');
        return result;
      }),
  };
}

/** BullMQ's migration alters a table even if it has nothing to do, and so would wait for every pg_dump. */
async function migrateIfBehind(client: pg.PoolClient): Promise<void> {
  const version = await assertSchemaCompatibility(client).catch((error: unknown) => {
    if (error instanceof SchemaMigrationRequiredError) return 0;
    throw error;
  });
  if (version >= LATEST_SCHEMA_VERSION) return;
  const query = (text: string, values?: unknown[]) =>
    client.query(text === 'BEGIN' ? `${BEGIN}; ${LOCK_TIMEOUT}` : text, values);
  await runMigrations({ query } as Pick<pg.PoolClient, 'query'>);
}
