import type { Call } from '../calls/call.js';
import { type AudioStorage, recordingKey } from '../storage/storage.js';
import { type Merged, type StoredCall, audioKeyOf } from '../db/calls/rows.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import type { JobQueue } from '../queue/queue.js';
import type { Db } from '../db/schema.js';
import { ComplianceError, underHold } from './errors.js';
import type { EventLog } from '../audit/event-log.js';
import type { PendingDeletes } from './pending-deletes.js';
import { reviseManifest } from '../evidence/manifest.js';
import { actionNow, lockCall } from './change-call.js';
import type { ManifestSigner } from '../evidence/signer.js';
import { readyOf, requireSigned } from './ready.js';
import type { SigningKey } from '../evidence/signing-key.js';

export interface RecordingDeleterParts {
  database: Database;
  store: CallStore;
  storage: AudioStorage;
  queue: JobQueue;
  pendingDeletes: PendingDeletes;
  manifestSigner: ManifestSigner;
  eventLog: EventLog;
  signingKey: SigningKey;
}

/** Call ids. `unfinished` ones are live or being merged, and need another request. */
export type Erasure = Record<'erased' | 'held' | 'unfinished', string[]>;

/** Deletes recordings, and erases whole calls. The hold is looked at under the call's lock. */
export class RecordingDeleter {
  constructor(private readonly parts: RecordingDeleterParts) {}

  /** Resolves once no audio of the call is left, or to undefined if it is no longer wanted gone. A repeat is harmless. */
  async delete(
    id: string,
    actor: string,
    reason: string,
    isWanted?: (call: Call) => boolean,
  ): Promise<Call | undefined> {
    const { database, manifestSigner, pendingDeletes } = this.parts;
    const before = await manifestSigner.settled(id);
    if (before.outcome?.state === 'ready') await this.#requireStorage(audioKeyOf(id, before.outcome));
    const isDeleted = await (await database.ready()).transaction().execute(async (tx) => {
      const stored = await lockCall(tx, id);
      if (stored.call.hold) throw underHold();
      if (isWanted?.(stored.call) === false) return false;
      if (stored.outcome?.state !== 'deleted') await this.#markDeleted(tx, stored, actor, reason);
      return true;
    });
    if (!isDeleted) return undefined;
    await pendingDeletes.sweep(id);
    return (
      before.isSigned && before.outcome?.state !== 'deleted'
        ? await manifestSigner.settled(id)
        : await this.#clearSegments(id)
    ).call;
  }

  /** Removes every call from or to a number: audio, manifest and details. The audit log keeps their ids. */
  async eraseNumber(number: string, actor: string, isDryRun: boolean): Promise<Erasure> {
    const erasure: Erasure = { erased: [], held: [], unfinished: [] };
    for await (const call of this.parts.store.all({ number })) {
      const isFinished = call.state === 'ended' && call.recording.state !== 'merging';
      const verdict = call.hold ? 'held' : isFinished ? 'erased' : 'unfinished';
      erasure[verdict === 'erased' && !isDryRun ? await this.#erase(call, actor) : verdict].push(call.id);
    }
    return erasure;
  }

  async #erase({ id, recording }: Call, actor: string): Promise<keyof Erasure> {
    const { database, manifestSigner, eventLog } = this.parts;
    try {
      if (recording.state === 'absent') requireSigned(await manifestSigner.settled(id));
      else await this.delete(id, actor, 'erasure');
      await (await database.ready()).transaction().execute(async (tx) => {
        const { call } = await lockCall(tx, id);
        if (call.hold) throw underHold();
        await removeCall(tx, id);
        const webhookEvents =
          recording.state === 'absent'
            ? []
            : [{ type: 'recording.deleted', about: '', call: { id } } as const];
        await eventLog.write(tx, [{ action: 'erase', actor, callId: id }], webhookEvents);
      });
      return 'erased';
    } catch (error) {
      if (!(error instanceof ComplianceError)) throw error;
      return error.code === 'call_not_found' ? 'erased' : error.code === 'under_hold' ? 'held' : 'unfinished';
    }
  }

  /** Or a share that is not mounted would pass for one from which the audio is gone. */
  async #requireStorage(key: string): Promise<void> {
    const { storage } = this.parts;
    if ((await storage.size(key)) !== undefined) return;
    for await (const other of storage.list('recordings')) if (other) return;
    throw new ComplianceError('recording_missing', 'The storage holds no recording at all: is it mounted?');
  }

  /** A failed call still has segments. Its job and its PBX clear most away, but not those of a broken upload. */
  async #clearSegments(id: string): Promise<StoredCall> {
    const { manifestSigner, queue, storage } = this.parts;
    await queue.hurry(id);
    const stored = await manifestSigner.settled(id);
    if (!(await manifestSigner.isCleared(id, stored.pbx, Date.parse(stored.call.startedAt))))
      requireSigned(stored);
    for await (const key of storage.list('segments')) if (key.includes(id)) await storage.remove(key);
    return stored;
  }

  async #markDeleted(tx: Db, stored: StoredCall, actor: string, reason: string): Promise<void> {
    const { pendingDeletes, eventLog, signingKey } = this.parts;
    const { id, recording } = stored.call;
    if (recording.state === 'ready') requireSigned(stored);
    // A failed merge may have stored its MP3 before it failed.
    const keys =
      recording.state === 'failed'
        ? [recordingKey(id), `${recordingKey(id)}.age`]
        : [audioKeyOf(id, readyOf(stored))];
    for (const key of keys) await pendingDeletes.drop(tx, id, key);

    const deletion = actionNow(actor, reason);
    const outcome: Merged = { state: 'deleted', deletion, redactions: recording.redactions };
    const row = { merge_state: outcome.state, merge_json: JSON.stringify(outcome) };
    await tx.updateTable('calls').set(row).where('id', '=', id).execute();
    const signed = await reviseManifest(tx, signingKey, id, { state: 'deleted', deletion });
    const { call } = await lockCall(tx, id);
    await eventLog.write(
      tx,
      [{ action: 'delete', actor, callId: id, detail: { reason, ...signed } }],
      [{ type: 'recording.deleted', about: '', call }],
    );
  }
}

/** Its attempts, tags, listings, pauses and manifest go with its row. */
export async function removeCall(tx: Db, id: string): Promise<void> {
  await tx.deleteFrom('webhooks').where('call_id', '=', id).execute();
  await tx.deleteFrom('calls').where('id', '=', id).execute();
}
