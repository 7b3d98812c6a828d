import { type Kysely, sql } from 'kysely';
import { CallStore } from '../../../src/store/call-store.js';
import type { Database } from '../../../src/store/database.js';
import { MIGRATIONS, type Tables } from '../../../src/store/schema.js';
import { BUSY_COUNTRY, DAY_MS, FORMER_COUNTRY, MODEL_DAY, SERIAL, modelDay } from './day.js';

const MERGED = { fingerprint: '1+1', suspect: null };

/** Stores one day as `serve` would, and copies it in SQL to each of the days before today. */
export async function fillHistory(database: Database, days: number): Promise<void> {
  const db = await database.ready();
  const run = (statement: string) => sql.raw(statement).execute(db);
  const isSqlite = database.engine === 'sqlite';
  for (const pragma of isSqlite ? ['journal_mode = OFF', 'synchronous = OFF', 'cache_size = -500000'] : []) {
    await run(`pragma ${pragma}`);
  }
  await storeModelDay(new CallStore(database));
  for (const table of ['tags', 'listings', 'attempts', 'calls']) {
    await run(`create table model_${table} as select * from ${table}`);
    await run(`delete from ${table}`);
  }

  // Indexes and checks are much quicker made afterwards.
  const statements = MIGRATIONS.flat().map(String);
  const indexes = statements.filter((each) => {
    const [, name] = /^create (?:unique )?index (\w+)/.exec(each) ?? [];
    return name && !statements.includes(`drop index ${name}`);
  });
  for (const index of indexes) await run(`drop index ${/index (\w+)/.exec(index)[1]}`);
  await run(
    isSqlite
      ? 'pragma foreign_keys = OFF'
      : 'alter table attempts disable trigger all; alter table tags disable trigger all',
  );
  if (isSqlite) await run('drop trigger list_tag');
  const today = Date.now() - (Date.now() % DAY_MS);
  for (let day = days; day > 0; day--) await copyModelDay(db, today - day * DAY_MS, day, day > 0.9 * days);
  for (const index of indexes) await run(index);
  // Autovacuum would have done this along the way.
  if (!isSqlite) await run('alter table attempts enable trigger all').then(() => run('vacuum analyze'));
}

async function storeModelDay(store: CallStore): Promise<void> {
  const calls = modelDay();
  await store.save('bench', calls);
  const audio = { durationMs: 180_000, sha256: 'a'.repeat(64), pauseOffsetsMs: [] };
  for (const { id, answeredAt } of calls) {
    await store.setOutcome(
      id,
      answeredAt ? { state: 'ready', ...MERGED, ...audio } : { state: 'absent', ...MERGED },
    );
  }
  await store.seal(calls.map(({ id }) => id));
}

async function copyModelDay(
  db: Kysely<Tables>,
  start: number,
  serial: number,
  isOld: boolean,
): Promise<void> {
  const date = new Date(start).toISOString().slice(0, 10);
  const swap = (column: string, from: string, to: string) => `replace(${column}, '${from}', '${to}')`;
  const id = (column: string) =>
    swap(column, `${MODEL_DAY.replaceAll('-', '')}T`, `${date.replaceAll('-', '')}T`);
  const number = (column: string) =>
    swap(
      isOld ? swap(column, BUSY_COUNTRY, FORMER_COUNTRY) : column,
      SERIAL,
      String(serial).padStart(4, '0'),
    );
  const shift = start - Date.parse(MODEL_DAY);
  const parties = `direction, ${number('from_number')}, ${number('to_number')}`;
  const copies = [
    `insert into calls select ${id('id')}, pbx, started_at + ${shift}, state, ${parties}, answered, capture_state,
       merge_state, sealed, ${number(id(swap('call_json', MODEL_DAY, date)))}, merge_json, 1, null
     from model_calls`,
    `insert into attempts select ${id('call_id')}, position, call_started_at + ${shift}, ${parties}, endpoint,
       technology, sip_code, outcome, pdd_ms, talk_ms, loss_ratio, jitter_ms, rtt_ms, mos_estimate
     from model_attempts`,
    `insert into tags select ${id('call_id')}, tag from model_tags`,
    `insert into listings select tag, started_at + ${shift}, ${id('call_id')}, kind, ${number('from_number')},
       ${number('to_number')} from model_listings`,
  ];
  for (const copy of copies) await sql.raw(copy).execute(db);
}
