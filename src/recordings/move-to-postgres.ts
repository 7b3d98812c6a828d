import { type Selectable, sql } from 'kysely';
import { copyRecording } from '../storage/copy.js';
import type { AudioStorage } from '../storage/storage.js';
import type { Scratch } from '../lib/scratch.js';
import { batches } from '../db/batches.js';
import { insertCopy, removeCall } from '../db/calls/changes.js';
import type { MergeOutcome, Ready } from '../db/calls/rows.js';
import { insertTranscript, selectTranscript } from '../db/calls/transcripts.js';
import type { Database } from '../db/database.js';
import type { Db, Tables } from '../db/schema.js';
import { appendAudit, auditPages, toEntry } from '../audit/log.js';
import type { PendingDeletes } from './pending-deletes.js';
import { dropEventsOf } from '../webhooks/outbox.js';
import type { SigningKey } from '../audit/signing-key.js';
import { addWatched } from '../reports/watched-time.js';
import { reasonOf } from '../lib/errors.js';

type Row = Selectable<Tables['calls']>;

export interface MoveDeps {
  from: { database: Database; storages: AudioStorage[] };
  to: { database: Database; storage: AudioStorage; pendingDeletes: PendingDeletes; pbx: string };
  scratch: Scratch;
  signingKey: SigningKey;
  onFailure: (id: string, reason: string) => void;
}

export interface MoveCounts {
  copied: number;
  alreadyThere: number;
  /** Not merged yet. They are in the spool, from where `serve` stores them wherever it is pointed. */
  inSpool: number;
  failed: number;
}

const AT_ONCE = 8;

/** Copies the calls in SQLite and their MP3s, reading each back. It changes no call in the source. */
export async function moveToPostgres(deps: MoveDeps): Promise<MoveCounts> {
  const source = await deps.from.database.ready();
  const counts = { copied: 0, alreadyThere: 0, inSpool: 0, failed: 0 };
  for (let after: string | undefined = ''; after !== undefined;) {
    const rows: Row[] = await source
      .selectFrom('calls')
      .selectAll()
      .where('id', '>', after)
      .orderBy('id')
      .limit(AT_ONCE)
      .execute();
    after = rows.at(-1)?.id;
    // A database that has gone ends the run, in place of failing each of a million calls.
    await deps.to.database.ping();
    for (const result of await Promise.all(rows.map((row) => moveCall(deps, row)))) counts[result]++;
  }
  await moveAudit(deps);
  await moveTokensAndWebhooks(deps);
  await movePendingDeletes(deps);
  await moveImports(source, await deps.to.database.ready());
  await moveErasures(source, await deps.to.database.ready());
  const watched = await source.selectFrom('watched').selectAll().execute();
  await addWatched(
    await deps.to.database.ready(),
    watched.map((row) => ({ ...row, pbx: deps.to.pbx })),
  );
  return counts;
}

async function moveErasures(source: Db, target: Db): Promise<void> {
  for (const rows of batches(await source.selectFrom('erasures').selectAll().execute()))
    await target
      .insertInto('erasures')
      .values(rows)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
}

async function moveImports(source: Db, target: Db): Promise<void> {
  const page = source.selectFrom('imports').selectAll().orderBy('digest').limit(1000);
  for (
    let rows = await page.execute();
    rows.length > 0;
    rows = await page.where('digest', '>', rows.at(-1)?.digest ?? '').execute()
  )
    await target
      .insertInto('imports')
      .values(rows)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  const files = source
    .selectFrom('imported_files')
    .selectAll()
    .orderBy('name')
    .orderBy('part')
    .orderBy('sha256')
    .limit(1000);
  for (let rows = await files.execute(), last; (last = rows.at(-1));) {
    await target
      .insertInto('imported_files')
      .values(rows)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    const { name, part, sha256 } = last;
    rows = await files
      .where((where) => where(where.refTuple('name', 'part', 'sha256'), '>', where.tuple(name, part, sha256)))
      .execute();
  }
}

async function moveCall(deps: MoveDeps, row: Row): Promise<keyof MoveCounts> {
  try {
    const [source, target] = [await deps.from.database.ready(), await deps.to.database.ready()];
    if (await hasMovedOn(source, target, row.id)) return row.sealed ? 'alreadyThere' : 'inSpool';
    // The audio goes first, so that no call is ever listed as ready without it.
    const audio = audioOf(row);
    const copiedAudio = audio && (await copyAudio(deps, audio));
    const copiedRow = await target.transaction().execute((tx) => copyRow(deps, source, tx, row));
    if (!row.sealed) return 'inSpool';
    return copiedAudio || copiedRow ? 'copied' : 'alreadyThere';
  } catch (error) {
    deps.onFailure(row.id, reasonOf(error));
    return 'failed';
  }
}

/** Whether its new home has done anything to the call, which a copy would undo. */
async function hasMovedOn(source: Db, target: Db, id: string): Promise<boolean> {
  const own = target.selectFrom('audit').select('seq').where('call_id', '=', id).where('origin', 'is', null);
  if (await own.limit(1).executeTakeFirst()) return true;
  const [theirs, ours] = [await readRow(target, id), await readRow(source, id)];
  // A scan that finds nothing leaves no audit entry.
  if (theirs?.scan_state === 'clean' && ours?.scan_state !== 'clean') return true;
  return Boolean(theirs?.sealed && !ours?.sealed);
}

const readRow = (db: Db, id: string) =>
  db.selectFrom('calls').selectAll().where('id', '=', id).executeTakeFirst();

function audioOf({ merge_json }: Row) {
  const outcome = JSON.parse(merge_json ?? 'null') as MergeOutcome | null;
  return outcome?.state === 'ready' ? outcome : undefined;
}

async function copyAudio({ from, to, scratch }: MoveDeps, audio: Ready): Promise<boolean> {
  for (const storage of [...from.storages, to.storage]) {
    if (await storage.holds(audio.key))
      return copyRecording({ from: storage, to: to.storage, scratch }, audio);
  }
  throw new Error(`${audio.key} is in no storage`);
}

/** Everything that the database holds of a call, but for the name of its PBX and its serial number. */
async function rowsOfCall(db: Db, row: Row | undefined) {
  if (!row) return undefined;
  const of = <Table extends 'tags' | 'notes' | 'pauses' | 'manifests'>(table: Table) =>
    sql<Tables[Table]>`select * from ${sql.table(table)} where call_id = ${row.id} order by 2`.execute(db);
  const [tags, pauses, manifests] = [await of('tags'), await of('pauses'), await of('manifests')];
  return {
    row: { ...row, pbx: '', serial: 0 },
    tags: tags.rows,
    notes: (await of('notes')).rows,
    pauses: pauses.rows,
    manifests: manifests.rows,
    transcript: await selectTranscript(db, row.id),
  };
}

async function copyRow({ to }: MoveDeps, source: Db, tx: Db, row: Row): Promise<boolean> {
  const existing = await readRow(tx, row.id);
  const stored = await rowsOfCall(source, row);
  const isSame = async (copy?: Row) => JSON.stringify(await rowsOfCall(tx, copy)) === JSON.stringify(stored);
  if (!stored || (await isSame(existing))) return false;
  if (existing?.sealed && existing.call_json !== row.call_json) {
    throw new Error('the database holds a different call with this id');
  }

  // It was redacted or deleted since the last run.
  if (existing) await discard(to, tx, existing, audioOf(row)?.key);
  await insertCopy(tx, { ...row, pbx: to.pbx });
  for (const table of ['tags', 'notes', 'pauses', 'manifests'] as const) {
    for (const rows of batches<Tables[typeof table]>(stored[table]))
      await tx.insertInto(table).values(rows).execute();
  }
  if (stored.transcript) await insertTranscript(tx, row.id, stored.transcript);
  if (!(await isSame(await readRow(tx, row.id)))) throw new Error('the copy of the call differs from it');
  return true;
}

async function discard({ pendingDeletes }: MoveDeps['to'], tx: Db, row: Row, keptKey?: string) {
  const key = audioOf(row)?.key;
  if (key && key !== keptKey) await pendingDeletes.drop(tx, row.id, key);
  await dropEventsOf(tx, row.id);
  await removeCall(tx, row.id);
}

/** The entries join the other log's chain, each once. A call that was erased since the last run goes there too. */
async function moveAudit({ from, to, signingKey }: MoveDeps): Promise<void> {
  for await (const rows of auditPages(await from.database.ready())) {
    await (await to.database.ready()).transaction().execute(async (tx) => {
      const copies = tx
        .selectFrom('audit')
        .select('origin')
        .where(
          'origin',
          'in',
          rows.map(({ hash }) => hash),
        );
      const known = new Set((await copies.execute()).map(({ origin }) => origin));
      const entries = rows.filter(({ hash }) => !known.has(hash)).map(toEntry);
      for (const { action, callId } of entries) {
        const erased = action === 'erase' && (await readRow(tx, callId ?? ''));
        if (erased) await discard(to, tx, erased);
      }
      await appendAudit(
        tx,
        signingKey,
        entries.map((entry) => ({ ...entry, origin: entry.hash })),
      );
    });
  }
}

/** With them go the storages in which they are still to be made. */
async function movePendingDeletes({ from, to }: MoveDeps): Promise<void> {
  const [source, target] = [await from.database.ready(), await to.database.ready()];
  for (const row of await source.selectFrom('storages').selectAll().execute()) {
    await target
      .insertInto('storages')
      .values(row)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }
  const dropped = source.selectFrom('litter').selectAll().where('dropped_at', 'is not', null);
  for (const { call_id, key } of await dropped.execute()) await to.pendingDeletes.drop(target, call_id, key);
  await to.pendingDeletes.sweep();
}

async function moveTokensAndWebhooks({ from, to, onFailure }: MoveDeps): Promise<void> {
  const [source, target] = [await from.database.ready(), await to.database.ready()];
  for (const token of await source.selectFrom('tokens').selectAll().execute()) {
    const revoked_at = sql<number | null>`coalesce(tokens.revoked_at, excluded.revoked_at)`;
    const copied = await target
      .insertInto('tokens')
      .values(token)
      .onConflict((conflict) =>
        conflict.column('name').doUpdateSet({ revoked_at }).where('tokens.hash', '=', token.hash),
      )
      .returning('name')
      .executeTakeFirst();
    if (!copied) onFailure(token.name, 'the database holds a different token with this name');
  }
  const waiting = await source
    .selectFrom('webhooks')
    .selectAll()
    .where(sql<boolean>`coalesce(due_at, given_up_at) is not null`)
    .execute();
  for (const rows of batches(waiting)) {
    await target
      .insertInto('webhooks')
      .values(rows)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }
}
