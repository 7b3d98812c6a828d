import { join } from 'node:path';
import type { Selectable } from 'kysely';
import { type AudioStorage, digestOf, readHead, recordingKey } from './audio-storage.js';
import { batches } from './batches.js';
import { attemptRows, toStoredCall } from './call-rows.js';
import { CallStore } from './call-store.js';
import type { Database } from './database.js';
import { reasonOf } from './outage.js';
import type { Tables } from './schema.js';

type Row = Selectable<Tables['calls']>;

export interface TransferParts {
  from: { database: Database; folder: string };
  to: { database: Database; storage: AudioStorage; pbx: string };
  onFailure: (id: string, reason: string) => void;
}

export interface Tally {
  copied: number;
  alreadyThere: number;
  /** Not merged yet. They are in the spool, from where `serve` stores them wherever it is pointed. */
  inSpool: number;
  failed: number;
}

const AT_ONCE = 8;

/** Copies an embedded installation's calls and MP3s, reading each back. It changes nothing in the source. */
export async function transfer(parts: TransferParts): Promise<Tally> {
  const source = await parts.from.database.ready();
  const tally = { copied: 0, alreadyThere: 0, inSpool: 0, failed: 0 };
  for (let after = ''; ;) {
    const rows = await source
      .selectFrom('calls')
      .selectAll()
      .where('id', '>', after)
      .orderBy('id')
      .limit(AT_ONCE)
      .execute();
    const last = rows.at(-1);
    if (!last) return tally;
    after = last.id;
    // A database that has gone ends the run, in place of failing each of a million calls.
    await parts.to.database.ping();
    for (const result of await Promise.all(rows.map((row) => transferCall(parts, row)))) tally[result]++;
  }
}

async function transferCall(parts: TransferParts, row: Row): Promise<keyof Tally> {
  try {
    // An unfinished call may have moved on in its new home.
    if (!row.sealed && (await new CallStore(parts.to.database).get(row.id))) return 'inSpool';
    // The audio goes first, so that no call is ever listed as ready without it.
    const copiedAudio = row.merge_state === 'ready' && (await copyAudio(parts, row));
    const copiedRow = await copyRow(parts.to, row);
    if (!row.sealed) return 'inSpool';
    return copiedAudio || copiedRow ? 'copied' : 'alreadyThere';
  } catch (error) {
    parts.onFailure(row.id, reasonOf(error));
    return 'failed';
  }
}

async function copyAudio({ from, to: { storage } }: TransferParts, row: Row): Promise<boolean> {
  const { sha256 } = toStoredCall(row).call.recording;
  const key = recordingKey(row.id);
  const isIntact = async () =>
    (await storage.size(key)) !== undefined && (await digestOf(await storage.read(key))).sha256 === sha256;
  if (await isIntact()) return false;

  const file = join(from.folder, key);
  const digest = await digestOf(readHead(file));
  if (digest.sha256 !== sha256) throw new Error(`${file} does not match its SHA-256`);
  await storage.put(key, file, digest);
  if (!(await isIntact())) throw new Error(`the copy of ${key} does not match its SHA-256`);
  return true;
}

async function copyRow({ database, pbx }: TransferParts['to'], row: Row): Promise<boolean> {
  return (await database.ready()).transaction().execute(async (tx) => {
    const read = () => tx.selectFrom('calls').selectAll().where('id', '=', row.id).executeTakeFirst();
    const isSame = (copy?: Row) =>
      copy?.call_json === row.call_json && copy.merge_json === row.merge_json && copy.sealed === row.sealed;
    const existing = await read();
    if (isSame(existing)) return false;
    if (existing?.sealed) throw new Error('the database holds a different call with this id');

    await tx.deleteFrom('calls').where('id', '=', row.id).execute();
    await tx
      .insertInto('calls')
      .values({ ...row, pbx, sealed: 0 })
      .execute();
    for (const attempts of batches(attemptRows(toStoredCall(row).call))) {
      await tx.insertInto('attempts').values(attempts).execute();
    }
    // Sealing lists the call by its attempts, so it comes last.
    await tx.updateTable('calls').set({ sealed: row.sealed }).where('id', '=', row.id).execute();
    if (!isSame(await read())) throw new Error('the copy of the call differs from it');
    return true;
  });
}
