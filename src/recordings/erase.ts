import type { EventLog } from '../audit/event-log.js';
import type { Call } from '../calls/call.js';
import { removeCall } from '../db/calls/changes.js';
import type { Database } from '../db/database.js';
import type { ManifestSigner } from './manifest-signer.js';
import { dropEventsOf } from '../webhooks/outbox.js';
import type { EventType } from '../webhooks/events.js';
import { lockCall } from './change-call.js';
import type { RecordingDeleter } from './delete.js';
import { underHold } from './errors.js';
import { requireSigned } from './ready.js';

export interface CallEraserDeps {
  database: Database;
  recordingDeleter: RecordingDeleter;
  manifestSigner: ManifestSigner;
  eventLog: EventLog;
}

/** Erases a whole call: audio, manifest and details. The audit log keeps its id. */
export class CallEraser {
  constructor(private readonly deps: CallEraserDeps) {}

  /** `isWanted` is asked again under the call's lock. Resolves to whether the call was erased. */
  async erase(
    { id, recording }: Call,
    actor: string,
    reason = 'erasure',
    isWanted?: (call: Call) => boolean,
  ): Promise<boolean> {
    const { database, manifestSigner, recordingDeleter, eventLog } = this.deps;
    if (recording.state === 'absent') requireSigned(await manifestSigner.whenSigned(id));
    else if (!(await recordingDeleter.delete(id, actor, reason, isWanted))) return false;
    return (await database.ready()).transaction().execute(async (tx) => {
      const { call } = await lockCall(tx, id);
      if (call.hold) throw underHold();
      if (isWanted?.(call) === false) return false;
      await dropEventsOf(tx, id);
      await removeCall(tx, id);
      database.noteOldPages();
      // The deletion's own event may just have been dropped, unsent.
      const types: EventType[] =
        recording.state === 'absent' ? ['call.erased'] : ['recording.deleted', 'call.erased'];
      const webhookEvents = types.map((type) => ({ type, about: 'erasure', call: { id } }));
      await eventLog.write(tx, [{ action: 'erase', actor, callId: id }], webhookEvents);
      return true;
    });
  }
}
