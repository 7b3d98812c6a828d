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
import { CALLS_A_DAY } from './queries/day.js';
import { fillHistory } from './queries/history.js';
import { type Row, measure } from './queries/measure.js';

const { values: options } = parseArgs({
  options: {
    years: { type: 'string', multiple: true, default: ['1'] },
    engine: { type: 'string', multiple: true, default: ['sqlite', 'postgres'] },
  },
});

async function run(engine: Engine, days: number): Promise<Row[]> {
  const folder = mkdtempSync(join(tmpdir(), 'callreel-queries-'));
  const postgres = engine === 'postgres' ? await Postgres.start() : undefined;
  try {
    const url = await postgres?.createDatabase();
    // callreel's own pool would hang up on a statement as long as the making of an index.
    const dialect = url
      ? new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) })
      : sqliteDialect(join(folder, 'callreel.db'));
    const database = new Database(engine, dialect);
    await fillHistory(database, days).finally(() => database.close());
    return await measure({ DATA_DIR: folder, ...(url && { DATABASE_URL: url }) }, days);
  } finally {
    await postgres?.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

for (const engine of options.engine as Engine[]) {
  for (const years of options.years.map(Number)) {
    const days = Math.round(365 * years);
    console.log(
      `\n${engine}: ${(days * CALLS_A_DAY).toLocaleString('en')} calls over ${days} days; p95 in ms`,
    );
    for (const { what, p95Ms, targetMs } of await run(engine, days)) {
      const allowedMs = years > 1 ? 2 * targetMs : targetMs;
      const verdict = targetMs ? `<= ${allowedMs} ${p95Ms <= allowedMs ? 'met' : 'MISSED'}` : '';
      console.log(`${p95Ms.toFixed(1).padStart(8)}  ${verdict.padEnd(13)}  ${what}`);
    }
  }
}
