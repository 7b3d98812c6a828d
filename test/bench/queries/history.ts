import { sql } from 'kysely';
import type { Call } from '../../../src/calls/call.js';
import { batches } from '../../../src/db/batches.js';
import { addKeys } from '../../../src/db/calls/lookups.js';
import { attemptRows, callRow, figureRows } from '../../../src/db/calls/rows.js';
import { markStale } from '../../../src/db/calls/stale-rollups.js';
import type { Database } from '../../../src/db/database.js';
import type { Db } from '../../../src/db/schema.js';
import { refreshRollUps, rollUp } from '../../../src/reports/rollups.js';
import { DAY_MS, callsOfDay } from './day.js';

const ABSENT = { state: 'absent', fingerprint: '1+1', suspect: null };
const READY = {
  ...ABSENT,
  state: 'ready',
  durationMs: 180_000,
  sha256: 'a'.repeat(64),
  pauseOffsetsMs: [],
  recipients: [],
};
const SAMPLES_A_DAY = 2;

/** Stores the days up to now, with every index in place. Resolves to a few of the calls, to search for. */
export async function fillHistory(database: Database, days: number, callsADay: number): Promise<Call[]> {
  const db = await database.ready();
  const isSqlite = database.engine === 'sqlite';
  for (const pragma of isSqlite ? ['synchronous = OFF', 'cache_size = -1000000'] : [])
    await sql.raw(`pragma ${pragma}`).execute(db);
  const now = Date.now();
  const samples: Call[] = [];
  for (let day = days; day > 0; day--) {
    const calls = [...callsOfDay(now - day * DAY_MS, callsADay)];
    samples.push(...calls.filter(({ queues }) => queues.length > 0).slice(0, SAMPLES_A_DAY));
    await db.transaction().execute((tx) => insertFinished(tx, calls));
    // Autovacuum would have done this along the way.
    if (!isSqlite && [days, 1].includes(day)) await sql`vacuum analyze`.execute(db);
  }
  while ((await refreshRollUps(db, (period) => rollUp(database, period))) > 0);
  return samples;
}

/** The rows that `serve` leaves of a merged call, without its manifest and its audit entries. */
async function insertFinished(tx: Db, calls: Call[]): Promise<void> {
  const rows = calls.map((call) => {
    const merged = call.answeredAt ? READY : ABSENT;
    return {
      ...callRow('bench', call),
      merge_state: merged.state,
      merge_json: JSON.stringify(merged),
      sealed: 1,
      signed: 1,
    };
  });
  const tags = calls.flatMap(({ id, tags }) => tags.map((tag) => ({ call_id: id, tag })));
  for (const [table, all] of Object.entries({
    calls: rows,
    attempts: calls.flatMap(attemptRows),
    call_figures: calls.flatMap(figureRows),
    tags,
  }))
    for (const batch of batches<object>(all))
      await tx
        .insertInto(table as 'calls')
        .values(batch as never)
        .execute();
  await addKeys(tx, calls);
  await markStale(tx, calls);
}

export async function bytesOf(database: Database): Promise<number> {
  const size =
    database.engine === 'sqlite'
      ? 'page_count * page_size as bytes from pragma_page_count, pragma_page_size'
      : 'pg_database_size(current_database()) as bytes';
  return Number((await sql.raw<{ bytes }>(`select ${size}`).execute(await database.ready())).rows[0].bytes);
}
