import { afterAll, beforeAll } from '@jest/globals';
import { Postgres } from '../lab/postgres.js';
import { S3 } from '../lab/s3.js';

export let postgres: Postgres;
export let s3: S3;

/** A real PostgreSQL and S3 for a file of tests. `closeClients` runs before they stop. */
export function useServers(closeClients: () => Promise<unknown>): void {
  beforeAll(async () => {
    [postgres, s3] = await Promise.all([Postgres.start(), S3.start()]);
  }, 900_000);
  afterAll(async () => {
    await closeClients();
    await Promise.all([postgres?.stop(), s3?.stop()]);
  });
}
