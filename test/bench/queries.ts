// `npm run bench:queries [-- --days 30 --calls-a-day 50000 --engine sqlite]`: fills a database with synthetic calls, which
// takes about 20 minutes for each engine, and times the HTTP API of a `serve` beside a real Asterisk. Each everyday search
// is made for 60 different calls, and asks for a page of 50.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { PostgresDialect } from 'kysely';
import pg from 'pg';
import { Database } from '../../src/db/database.js';
import type { Engine } from '../../src/db/schema.js';
import { sqliteDialect } from '../../src/db/sqlite.js';
import { Postgres } from '../lab/postgres.js';
import { bytesOf, fillHistory } from './queries/history.js';
import { type Row, measure } from './queries/measure.js';

const { values: options } = parseArgs({
  options: {
    days: { type: 'string', default: '30' },
    'calls-a-day': { type: 'string', default: '50000' },
    engine: { type: 'string', multiple: true, default: ['sqlite', 'postgres'] },
  },
});

pg.types.setTypeParser(pg.types.builtins.INT8, Number);

const [days, callsADay] = [Number(options.days), Number(options['calls-a-day'])];

async function run(engine: Engine): Promise<Row[]> {
  const folder = mkdtempSync(join(tmpdir(), 'callreel-queries-'));
  const postgres = engine === 'postgres' ? await Postgres.start() : undefined;
  try {
    const url = await postgres?.createDatabase();
    // callreel's own pool would hang up on a statement as long as the making of an index.
    const dialect = url
      ? new PostgresDialect({
          pool: async () => new pg.Pool({ connectionString: url }).on('error', () => undefined),
        })
      : sqliteDialect(join(folder, 'callreel.db'));
    const database = new Database(engine, dialect);
    const samples = await fillHistory(database, days, callsADay);
    console.log(`${Math.round((await bytesOf(database)) / (days * callsADay))} bytes a call`);
    await database.close();
    return await measure(
      { DATA_DIR: folder, COUNTRY: 'GB', ...(url && { DATABASE_URL: url }) },
      days,
      samples,
    );
  } finally {
    await postgres?.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

for (const engine of options.engine as Engine[]) {
  console.log(`\n${engine}: ${(days * callsADay).toLocaleString('en')} calls over ${days} days`);
  const rows = await run(engine);
  console.log('  p95 ms   max ms');
  for (const { what, p95Ms, maxMs } of rows)
    console.log(`${[p95Ms, maxMs].map((ms) => ms.toFixed(1).padStart(8)).join(' ')}  ${what}`);
}
