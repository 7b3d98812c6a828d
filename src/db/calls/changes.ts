import type { Selectable } from 'kysely';
import type { Call, LegalHold } from '../../calls/call.js';
import { whoForgot } from '../../calls/forgetting.js';
import type { Attributes } from '../../calls/model/attributes.js';
import type { Scan } from '../../calls/model/scan.js';
import { batches } from '../batches.js';
import type { Db, Tables } from '../schema.js';
import {
  type Merged,
  SHOWN,
  type StoredCall,
  attemptRows,
  callRow,
  figureRows,
  lowerAgentOf,
  outcomeColumns,
  parseAttributes,
  parseCall,
  parseHolds,
  scanColumns,
  toStoredCall,
} from './rows.js';
import { addKeys, removeKeys, updateKeys } from './lookups.js';
import { attributesTextOf, searchTextOf } from './search-text.js';
import { markStale, periodsOf } from './stale-rollups.js';

// The changes that a feature makes to a stored call, within a transaction of its own.

/** Reads a call, and keeps every other writer from it until the transaction ends. */
export async function selectForUpdate(tx: Db, id: string): Promise<StoredCall | undefined> {
  // SQLite has no FOR UPDATE.
  const lock = tx.updateTable('calls').set((eb) => ({ pbx: eb.ref('pbx') }));
  await lock.where('id', '=', id).execute();
  const row = await tx.selectFrom('calls').select(SHOWN).where('id', '=', id).executeTakeFirst();
  return row && toStoredCall(row);
}

export async function setLegalHolds(tx: Db, id: string, holds: LegalHold[]): Promise<void> {
  const hold_json = holds.length > 0 ? JSON.stringify(holds) : null;
  await tx.updateTable('calls').set({ hold_json }).where('id', '=', id).execute();
  await tx.deleteFrom('holds').where('call_id', '=', id).execute();
  await addMatters(tx, id, holds);
}

async function addMatters(tx: Db, call_id: string, holds: LegalHold[]): Promise<void> {
  for (const rows of batches(holds.map(({ matter }) => ({ call_id, matter }))))
    await tx.insertInto('holds').values(rows).execute();
}

/** `call` is as `selectForUpdate` gave it. */
export async function setAttributes(tx: Db, call: Call, attributes: Attributes): Promise<void> {
  const attributes_text = attributesTextOf(attributes);
  const attributes_json = JSON.stringify(attributes, Object.keys(attributes).sort());
  const columns = { attributes_json, attributes_text, search_text: searchTextOf(call) + attributes_text };
  await tx.updateTable('calls').set(columns).where('id', '=', call.id).execute();
  await updateKeys(tx, [{ call: { ...call, attributes }, before: call }]);
}

export async function replaceOutcome(tx: Db, id: string, outcome: Merged): Promise<void> {
  await tx.updateTable('calls').set(outcomeColumns(outcome)).where('id', '=', id).execute();
}

export async function setScan(tx: Db, id: string, scan: Scan | null): Promise<void> {
  const stored = scan?.findings.length ? await selectForUpdate(tx, id) : undefined;
  const agents = new Set(stored && whoForgot(stored.call, scan).map(lowerAgentOf));
  const columns = {
    ...scanColumns(scan),
    spoken_card_by: agents.size > 0 ? [...agents].join('\n') : null,
  };
  await tx.updateTable('calls').set(columns).where('id', '=', id).execute();
}

/** Resolves to those that were not signed before. */
export async function markSigned(tx: Db, ids: string[]): Promise<StoredCall[]> {
  const unsigned = tx.updateTable('calls').set({ signed: 1 }).where('id', 'in', ids).where('signed', '=', 0);
  return (await unsigned.returning(SHOWN).execute()).map(toStoredCall);
}

/** Adds a row from another database, with its attempts and figures. */
export async function insertCopy(tx: Db, row: Selectable<Tables['calls']>): Promise<void> {
  const call = { ...parseCall(row.call_json), attributes: parseAttributes(row.attributes_json) };
  await tx
    .insertInto('calls')
    .values({ ...row, serial: undefined })
    .execute();
  for (const rows of batches(attemptRows(call))) await tx.insertInto('attempts').values(rows).execute();
  for (const figures of figureRows(call)) await tx.insertInto('call_figures').values(figures).execute();
  await addMatters(tx, row.id, parseHolds(row.hold_json));
  await addKeys(tx, [call]);
  await markStale(tx, [call]);
}

/** Adds a call that is complete and has no attempts. Its manifest must be written in the same transaction. */
export async function insertSigned(tx: Db, call: Call, outcome: Merged): Promise<StoredCall> {
  const insert = tx
    .insertInto('calls')
    .values({ ...callRow(call.pbx.name, call), ...outcomeColumns(outcome), sealed: 1, signed: 1 });
  const row = await insert.returning(SHOWN).executeTakeFirstOrThrow();
  await addKeys(tx, [call]);
  return toStoredCall(row);
}

/** Its attempts, figures, tags, notes, holds, pauses, transcript and manifest go with its row. */
export async function removeCall(tx: Db, id: string): Promise<void> {
  const call = (await selectForUpdate(tx, id))?.call;
  if (!call) return;
  await removeKeys(tx, call);
  await tx.deleteFrom('erasures').where('call_id', '=', id).execute();
  await tx.deleteFrom('calls').where('id', '=', id).execute();
  await markStale(tx, [call]);
  // The name of a Local endpoint holds the dialled number.
  for (const period of periodsOf([call]))
    await tx
      .deleteFrom('rollups')
      .where((where) => where.and({ ...period }))
      .execute();
}
