import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import type { AudioStorage } from '../storage/storage.js';
import { SHOWN, type ShownRow, toStoredCall } from '../db/calls/rows.js';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';
import { checkAudit } from '../audit/check.js';
import type { AuditCheckpoint } from '../audit/checkpoint.js';
import { evidenceOf, faultsOf } from './verify-call.js';
import type { Trust } from '../audit/signing-key.js';
import type { ErasedList } from '../recordings/erasure/erased-list.js';
import { orphanedFilesIn } from '../recordings/orphaned-files.js';
import type { RecordingReader } from '../recordings/read.js';
import type { PendingDeletes } from '../recordings/pending-deletes.js';
import { reasonOf } from '../lib/errors.js';
import { type StorageRegistry, warningAbout } from '../storage/registry.js';

export interface VerifyDeps {
  database: Database;
  storage: AudioStorage;
  recordingReader: RecordingReader;
  trust: Trust;
  checkpoint: AuditCheckpoint;
  erasedList: ErasedList;
  storages: StorageRegistry;
  pendingDeletes: PendingDeletes;
}

/** `subject` is a call's id, a key in the storage, "storage" or "audit log". */
export type ReportFault = (subject: string, fault: string) => void;

export interface Verified {
  calls: number;
  recordings: number;
  /** Finished calls whose manifest is still to come. Their MP3 is checked against the database alone. */
  unsigned: number;
  auditEntries: number;
}

const PAGE = 100;
const READERS = 4;
const REMOVAL_MS = 1000;
const MAX_REMOVALS = 10_000;

/** Checks the audit log, every call and the storage. It changes no call, and may run beside the service. */
export async function verify(deps: VerifyDeps, report: ReportFault): Promise<Verified> {
  const db = await deps.database.ready();
  const rolledBack = await deps.checkpoint.fault();
  if (rolledBack) report('audit log', `it ${rolledBack}`);
  const auditEntries = await checkAudit(db, deps.trust, (fault) => report('audit log', fault));
  for (const id of await deps.erasedList.restored(db))
    report(id, 'the call was erased, and is back: run "callreel erase-again"');

  const verified = { calls: 0, recordings: 0, unsigned: 0, auditEntries };
  let hasFaultyCalls = false;
  for (let after = ''; ;) {
    const rows = await rowsOf(db).where('id', '>', after).orderBy('id').limit(PAGE).execute();
    const last = rows.at(-1)?.id;
    await reportRemoved(db, after, last, report);
    if (!last) break;
    verified.calls += rows.length;
    verified.recordings += rows.filter((row) => row.merge_state === 'ready').length;
    verified.unsigned += rows.filter((row) => row.sealed && !row.signed).length;
    // A call that is redacted while it is read looks wrong, so only a fault that is seen twice counts.
    for (const id of (await check(deps, db, rows)).keys()) {
      const again = await check(deps, db, await rowsOf(db).where('id', '=', id).execute());
      for (const fault of again.get(id) ?? []) report(id, fault);
      hasFaultyCalls ||= again.has(id);
    }
    after = last;
  }
  for await (const key of orphanedFilesIn(deps.storage, db)) report(key, 'no call names this file');
  const others = await deps.storages.others().catch((error: unknown) => report('storage', reasonOf(error)));
  // Copies in an earlier storage that deletions still reach are no fault, but explain a missing recording.
  for (const other of others ?? [])
    if (other.reason ?? hasFaultyCalls) report('storage', warningAbout(other));
  await reportRemovals(deps, report);
  return verified;
}

async function reportRemovals({ pendingDeletes }: VerifyDeps, report: ReportFault): Promise<void> {
  // One that is under way beside us is gone a moment later.
  if ((await pendingDeletes.list(1)).length > 0) await sleep(REMOVAL_MS);
  for (const { callId, key, since, reason } of await pendingDeletes.list(MAX_REMOVALS)) {
    if (Date.now() - Date.parse(since) >= REMOVAL_MS)
      report(callId, `the removal of ${key} is pending: ${reason}`);
  }
}

const rowsOf = (db: Db) => db.selectFrom('calls').select(['id', 'merge_state', ...SHOWN]);

/** The faults by call. */
async function check({ trust, recordingReader }: VerifyDeps, db: Db, rows: (ShownRow & { id: string })[]) {
  const found = new Map<string, string[]>();
  const calls = rows.flatMap((row) => {
    try {
      const stored = toStoredCall(row);
      if (stored.call.id === row.id) return stored;
    } catch {
      // Reported below.
    }
    found.set(row.id, ['its row in the database was changed, and cannot be read']);
    return [];
  });
  const waiting = calls.length > 0 ? await evidenceOf(db, calls) : [];
  const read = async () => {
    for (let evidence; (evidence = waiting.shift());) {
      const faults = await faultsOf(evidence, trust, recordingReader);
      if (faults.length > 0) found.set(evidence.stored.call.id, faults);
    }
  };
  await Promise.all(Array.from({ length: READERS }, read));
  return found;
}

/** Calls within a range of ids that the audit log has signed and not erased, and that are gone. */
async function reportRemoved(
  db: Db,
  after: string,
  upTo: string | undefined,
  report: ReportFault,
): Promise<void> {
  const { rows } = await sql<{ call_id: string }>`
    select call_id from audit where call_id > ${after} and call_id <= ${upTo ?? '~'} group by call_id
    having max(case action when 'sign' then 1 when 'erase' then 2 else 0 end) = 1
      and not exists (select 1 from calls where calls.id = audit.call_id)`.execute(db);
  for (const { call_id } of rows) report(call_id, 'the call was removed from the database');
}
