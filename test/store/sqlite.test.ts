import { expect, test } from '@jest/globals';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { Kysely, sql } from 'kysely';
import { sqliteDialect } from '../../src/db/sqlite.js';
import { tempFolders } from './fixtures.js';

const MB = 2 ** 20;
const folder = tempFolders();

test('the log gives back the disk that a big transaction took, while the database stays open', async () => {
  const file = join(folder(), 'test.db');
  const db = new Kysely({ dialect: sqliteDialect(file) });
  try {
    await sql`create table big as select zeroblob(${40 * MB}) as bytes`.execute(db);
    expect(statSync(`${file}-wal`).size).toBeGreaterThan(40 * MB);
    await sql`create table small (x integer)`.execute(db);
    expect(statSync(`${file}-wal`).size).toBeLessThanOrEqual(16 * MB);
  } finally {
    await db.destroy();
  }
});
