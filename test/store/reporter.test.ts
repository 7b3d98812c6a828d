import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { EventEmitter } from 'node:events';
import { Reporter } from '../../src/reports/reporter.js';
import { CallStore } from '../../src/db/calls/store.js';
import { Database } from '../../src/db/database.js';
import { postgresDialect } from '../../src/db/postgres.js';
import { Postgres, query } from '../lab/postgres.js';
import { someCall } from './spooled-call.js';

let postgres: Postgres;
beforeAll(async () => void (postgres = await Postgres.start()), 900_000);
afterAll(() => postgres?.stop());

test('exports and statistics that are asked for together keep one PostgreSQL process busy, not several', async () => {
  const url = await postgres.createDatabase();
  const database = new Database('postgres', postgresDialect(url));
  const reporter = new Reporter(database, { engine: 'postgres', at: `${url}?application_name=reports` });
  try {
    const call = someCall({}, [['main', 200]]);
    await new CallStore(database).save('east', [call]);
    const asks = Array.from({ length: 8 }, () =>
      Promise.all([reporter.stats({}, new EventEmitter()), reporter.csvPage({})]),
    );
    for (const [stats, page] of await Promise.all(asks)) {
      expect(JSON.parse(stats).totals.attempts).toBe(1);
      expect(page.text).toContain(call.id);
    }
    expect(
      await query(url, `select pid from pg_stat_activity where application_name = 'reports'`),
    ).toHaveLength(1);
  } finally {
    await reporter.close();
    await database.close();
  }
});
