import type { Call } from '../calls/call.js';
import { type AudioStorage, recordingKey } from '../storage/storage.js';
import type { StoredCall } from '../db/calls/rows.js';
import type { Database } from '../db/database.js';
import type { JobQueue } from '../queue/queue.js';
import type { Db } from '../db/schema.js';
import { underHold } from './errors.js';
import type { EventLog } from '../audit/event-log.js';
import type { PendingDeletes } from './pending-deletes.js';
import { reviseManifest } from './manifest.js';
import { actionNow, lockCall } from './change-call.js';
import { settleSilenced } from './findings.js';
import type { ManifestSigner } from './manifest-signer.js';
import { readyOf, requireSigned } from './ready.js';
import type { SigningKey } from '../audit/signing-key.js';
import { removeTranscript } from '../db/calls/transcripts.js';
import { replaceOutcome, setScan } from '../db/calls/changes.js';

export interface RecordingDeleterDeps {
  database: Database;
  storage: AudioStorage;
  queue: JobQueue;
  pendingDeletes: PendingDeletes;
  manifestSigner: ManifestSigner;
  eventLog: EventLog;
  signingKey: SigningKey;
}

/** Deletes a call's recording, and keeps its details. The hold is looked at under the call's lock. */
export class RecordingDeleter {
  constructor(private readonly deps: RecordingDeleterDeps) {}

  /** Resolves once no audio of the call is left, or to undefined if it is no longer wanted gone. A repeat is harmless. */
  async delete(
    id: string,
    actor: string,
    reason: string,
    isWanted?: (call: Call) => boolean,
  ): Promise<Call | undefined> {
    const { database, manifestSigner, pendingDeletes } = this.deps;
    await database.makeRoom();
    const before = await manifestSigner.whenSigned(id);
    const isDeleted = await (await database.ready()).transaction().execute(async (tx) => {
      const stored = await lockCall(tx, id);
      const wasDeleted = stored.outcome?.state === 'deleted';
      // A later hold does not stop a pending removal, and must not be said to.
      if (stored.call.hold && !wasDeleted) throw underHold();
      if (isWanted?.(stored.call) === false) return false;
      if (!wasDeleted) await this.#markDeleted(tx, stored, actor, reason);
      return true;
    });
    if (!isDeleted) return undefined;
    if (!before.isSigned || before.outcome?.state === 'deleted') await this.#dropSegments(id);
    await pendingDeletes.confirmGone(id);
    return (await manifestSigner.whenSigned(id)).call;
  }

  /** A failed call still has segments. Its job and its PBX remove most, but not those of a broken upload. */
  async #dropSegments(id: string): Promise<void> {
    const { database, manifestSigner, pendingDeletes, queue, storage } = this.deps;
    await queue.retryNow(id);
    const stored = await manifestSigner.whenSigned(id);
    if (!(await manifestSigner.isCleared(id, stored.pbx, Date.parse(stored.call.startedAt))))
      requireSigned(stored);
    for await (const key of storage.list('segments')) {
      if (key.includes(id)) await pendingDeletes.drop(await database.ready(), id, key);
    }
  }

  async #markDeleted(tx: Db, stored: StoredCall, actor: string, reason: string): Promise<void> {
    const { pendingDeletes, eventLog, signingKey } = this.deps;
    const { id, recording } = stored.call;
    if (recording.state === 'ready') requireSigned(stored);
    // A failed merge may have stored its MP3 before it failed.
    const keys =
      recording.state === 'failed' ? [recordingKey(id), `${recordingKey(id)}.age`] : [readyOf(stored).key];
    for (const key of keys) await pendingDeletes.drop(tx, id, key);
    if (await removeTranscript(tx, id)) this.deps.database.noteOldPages();

    const deletion = actionNow(actor, reason);
    await replaceOutcome(tx, id, { state: 'deleted', deletion, redactions: recording.redactions });
    // Nothing is left to scan.
    if (recording.scan?.state === 'waiting' || recording.scan?.state === 'failed')
      await setScan(tx, id, null);
    const signed = await reviseManifest(tx, signingKey, id, { state: 'deleted', deletion });
    const reviews = await settleSilenced(tx, (await lockCall(tx, id)).call, actor);
    const { call } = await lockCall(tx, id);
    await eventLog.write(
      tx,
      [{ action: 'delete', actor, callId: id, detail: { reason, ...signed } }, ...reviews],
      [{ type: 'recording.deleted', about: '', call }],
    );
  }
}
