import { afterAll, beforeAll } from '@jest/globals';
import { Postgres } from '../lab/postgres.js';
import { S3 } from '../lab/s3.js';

export let postgres: Postgres;
export let s3: S3;

/** A real PostgreSQL for a file of tests. `closeClients` runs before it stops. */
export function usePostgres(closeClients: () => Promise<unknown>): void {
  beforeAll(async () => void (postgres = await Postgres.start()), 900_000);
  afterAll(async () => {
    await closeClients();
    await postgres?.stop();
  });
}

/** With a real S3 too. */
export function useServers(closeClients: () => Promise<unknown>): void {
  usePostgres(closeClients);
  beforeAll(async () => void (s3 = await S3.start()), 900_000);
  afterAll(() => s3?.stop());
}
