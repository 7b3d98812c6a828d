import { type Kysely, sql } from 'kysely';
import type { Call } from '../../../src/calls/call.js';
import { CallStore } from '../../../src/db/calls/store.js';
import type { Database } from '../../../src/db/database.js';
import type { Tables } from '../../../src/db/schema.js';
import { DAY_MS, FORMERLY, MODEL_DAY, SERIAL, TODAY, modelDay } from './day.js';

const MERGED = { fingerprint: '1+1', suspect: null };

const INDEXES_AND_TRIGGERS = {
  sqlite: `select 'drop ' || type || ' ' || name as drop_it, sql as make_it from sqlite_master
           where type in ('index', 'trigger') and sql is not null`,
  postgres: `select 'drop index ' || indexname as drop_it, indexdef as make_it from pg_indexes
             where schemaname = 'public' and indexname not in (select conname from pg_constraint)`,
};

/** Stores two days as `serve` would, and copies one of them in SQL to each of the days before today. */
export async function fillHistory(database: Database, days: number): Promise<void> {
  const db = await database.ready();
  const run = (statement: string) => sql.raw(statement).execute(db);
  const isSqlite = database.engine === 'sqlite';
  for (const pragma of isSqlite ? ['journal_mode = OFF', 'synchronous = OFF', 'cache_size = -500000'] : []) {
    await run(`pragma ${pragma}`);
  }
  for (const [model, habits] of Object.entries({ former: FORMERLY, usual: TODAY })) {
    await storeDay(new CallStore(database), modelDay(habits));
    for (const table of ['tags', 'listings', 'attempts', 'calls']) {
      await run(`create table ${model}_${table} as select * from ${table}`);
      await run(`delete from ${table}`);
    }
  }

  // Indexes are much quicker made afterwards, and the copies need no trigger or check.
  const { rows } = await sql
    .raw<{ drop_it: string; make_it: string }>(INDEXES_AND_TRIGGERS[database.engine])
    .execute(db);
  for (const { drop_it } of rows) await run(drop_it);
  await db.connection().execute(async (connection) => {
    const checks = isSqlite ? 'pragma foreign_keys = OFF' : 'set session_replication_role = replica';
    await sql.raw(checks).execute(connection);
    const today = Date.now() - (Date.now() % DAY_MS);
    for (let day = days; day > 0; day--) {
      await copyDay(connection, day > 0.9 * days ? 'former' : 'usual', today - day * DAY_MS, day);
    }
  });
  for (const { make_it } of rows) await run(make_it);
  // Autovacuum would have done this along the way.
  if (!isSqlite) await run('vacuum analyze');
}

async function storeDay(store: CallStore, calls: Call[]): Promise<void> {
  await store.save('bench', calls);
  const audio = { durationMs: 180_000, sha256: 'a'.repeat(64), pauseOffsetsMs: [] };
  for (const { id, answeredAt } of calls) {
    await store.setOutcome(
      id,
      answeredAt ? { state: 'ready', ...MERGED, ...audio } : { state: 'absent', ...MERGED },
    );
  }
  await store.finalize(calls.map(({ id }) => id));
}

async function copyDay(db: Kysely<Tables>, model: string, start: number, serial: number): Promise<void> {
  const date = new Date(start).toISOString().slice(0, 10);
  const swap = (column: string, from: string, to: string) => `replace(${column}, '${from}', '${to}')`;
  const id = (column: string) =>
    swap(column, `${MODEL_DAY.replaceAll('-', '')}T`, `${date.replaceAll('-', '')}T`);
  const number = (column: string) => swap(column, SERIAL, String(serial).padStart(4, '0'));
  const shift = start - Date.parse(MODEL_DAY);
  const parties = `direction, ${number('from_number')}, ${number('to_number')}`;
  const copies = [
    `insert into calls select ${id('id')}, pbx, started_at + ${shift}, state, ${parties}, answered, capture_state,
       merge_state, sealed, ${number(id(swap('call_json', MODEL_DAY, date)))}, merge_json, 1, null
     from ${model}_calls`,
    `insert into attempts select ${id('call_id')}, position, call_started_at + ${shift}, ${parties}, endpoint,
       technology, sip_code, outcome, pdd_ms, talk_ms, loss_ratio, jitter_ms, rtt_ms, mos_estimate
     from ${model}_attempts`,
    `insert into tags select ${id('call_id')}, tag from ${model}_tags`,
    `insert into listings select tag, started_at + ${shift}, ${id('call_id')}, kind, ${number('from_number')},
       ${number('to_number')} from ${model}_listings`,
  ];
  for (const copy of copies) await sql.raw(copy).execute(db);
}
