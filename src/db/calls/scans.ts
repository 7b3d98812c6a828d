import { type Selectable, sql } from 'kysely';
import type { Finding, Scan, ScanState, TranscriptPolicy } from '../../calls/model/scan.js';
import type { Database, Readable } from '../database.js';
import type { Db, Tables } from '../schema.js';
import { type CallFilter, type Position, type Sql, allOf, periodTerms, scanTerm, through } from './filter.js';
import { scanColumns } from './rows.js';

// Which calls wait for a scan is kept in their own rows. The job queue holds only the next few.

export type Period = Pick<CallFilter, 'since' | 'until'>;

/** What a finished scan still owes the audit log and the webhooks. */
export interface Unannounced {
  at: string;
  /** Of the findings. */
  kinds: Finding['kind'][];
  hasTranscript: boolean;
}

// Literals, or the planner could not use the partial indexes.
const CAN_BEGIN = sql`scan_state = 'waiting' and signed = 1`;
const HAS_FAILED_BEFORE = sql`scan_state = 'waiting' and scan_failures > 0`;
const NEEDS_SCAN = sql<boolean>`merge_state = 'ready' and (scan_state is null or scan_state = 'failed')`;

const PAGE = 500;

const within = (period: Period) => periodTerms(period, sql`calls.started_at`);

/** Without a policy, the call joins the backlog, which gives way to new calls. */
export const waitingColumns = (transcripts?: TranscriptPolicy) => ({
  ...scanColumns({ state: 'waiting', findings: [], failure: null, review: null }),
  scan_backlog: Number(!transcripts),
  scan_due_at: Date.now(),
  scan_failures: 0,
  scan_transcripts: transcripts ?? null,
});

/** Makes the scan wait for those of these recordings that have none, or a failed one. */
export async function requestScans(db: Db, ids: string[], transcripts?: TranscriptPolicy): Promise<number> {
  if (ids.length === 0) return 0;
  const update = db.updateTable('calls').set(waitingColumns(transcripts)).where('id', 'in', ids);
  return (await update.where(NEEDS_SCAN).returning('id').execute()).length;
}

/** As `requestScans`, for a period, newest first. Yields a count for each page, so that no other write waits long. */
export async function* requestBacklog(database: Database, period: Period): AsyncGenerator<number> {
  const db = await database.ready();
  for (let before: Position | undefined; ;) {
    const { rows } = await sql<Position & { needsScan: boolean | number | null }>`
      select started_at as "startedAt", id, ${NEEDS_SCAN} as "needsScan"
      from ${through(database.engine, 'calls', 'calls_by_time')}
      where ${periodTerms({ ...period, before }, sql`calls.started_at`)}
      order by started_at desc, id desc limit ${PAGE}`.execute(db);
    before = rows.at(-1);
    if (!before) return;
    yield await requestScans(
      db,
      rows.flatMap(({ id, needsScan }) => (needsScan ? id : [])),
    );
  }
}

type DueScan = Pick<Selectable<Tables['calls']>, 'id' | 'pbx' | 'scan_due_at' | 'scan_transcripts'>;

/** The longest due first. */
export async function dueScans(database: Readable, isBacklog: boolean, limit: number): Promise<DueScan[]> {
  const { rows } = await sql<DueScan>`
    select id, pbx, scan_due_at, scan_transcripts from ${through(database.engine, 'calls', 'calls_to_scan')}
    where ${CAN_BEGIN} and scan_backlog = ${Number(isBacklog)} and scan_due_at <= ${Date.now()}
    order by scan_due_at, id limit ${limit}`.execute(await database.reader());
  return rows;
}

/** `delayOf` is given the number of attempts that have failed, with this one. */
export async function postponeScan(tx: Db, id: string, scan: Scan, delayOf: (failures: number) => number) {
  const row = await tx
    .selectFrom('calls')
    .select('scan_failures')
    .where('id', '=', id)
    .executeTakeFirstOrThrow();
  const scan_failures = row.scan_failures + 1;
  const columns = { ...scanColumns(scan), scan_failures, scan_due_at: Date.now() + delayOf(scan_failures) };
  await tx.updateTable('calls').set(columns).where('id', '=', id).execute();
}

export async function setUnannounced(tx: Db, id: string, result: Unannounced | null): Promise<void> {
  const scan_unannounced = result && JSON.stringify(result);
  await tx.updateTable('calls').set({ scan_unannounced }).where('id', '=', id).execute();
}

export async function unannouncedOf(tx: Db, id: string): Promise<Unannounced | null> {
  const row = await tx.selectFrom('calls').select('scan_unannounced').where('id', '=', id).executeTakeFirst();
  return JSON.parse(row?.scan_unannounced ?? 'null') as Unannounced | null;
}

export async function unannouncedIds(database: Readable, limit: number): Promise<string[]> {
  const { rows } = await sql<{ id: string }>`
    select id from ${through(database.engine, 'calls', 'calls_unannounced')}
    where scan_unannounced is not null order by id limit ${limit}`.execute(await database.reader());
  return rows.map(({ id }) => id);
}

async function count(database: Readable, index: string, where: Sql): Promise<number> {
  const { rows } = await sql<{ count: number }>`
    select count(*) as count from ${through(database.engine, 'calls', index)} where ${where}`.execute(
    await database.reader(),
  );
  return rows[0]?.count ?? 0;
}

export const countScans = (database: Readable, state: ScanState, period: Period = {}) =>
  count(database, 'calls_by_scan', allOf(scanTerm(state), within(period)));

export const countBacklog = (database: Readable) =>
  count(database, 'calls_to_scan', sql`${CAN_BEGIN} and scan_backlog = 1`);

export const countRetrying = (database: Readable, isBacklog: boolean) =>
  count(database, 'calls_to_scan_again', sql`${HAS_FAILED_BEFORE} and scan_backlog = ${Number(isBacklog)}`);

/** Why one of the period's scans still waits, if any has been tried. */
export async function reasonToWait(database: Readable, period: Period): Promise<string | undefined> {
  const { rows } = await sql<{ scan_json: string }>`
    select scan_json from ${through(database.engine, 'calls', 'calls_to_scan_again')}
    where ${HAS_FAILED_BEFORE} and ${within(period)} limit 1`.execute(await database.reader());
  return rows.map(({ scan_json }) => (JSON.parse(scan_json) as Scan).failure ?? undefined)[0];
}
