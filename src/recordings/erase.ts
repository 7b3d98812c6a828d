import type { EventLog } from '../audit/event-log.js';
import type { Call } from '../calls/call.js';
import { removeCall } from '../db/calls/changes.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import type { ManifestSigner } from '../evidence/signer.js';
import { dropEventsOf } from '../webhooks/outbox.js';
import { lockCall } from './change-call.js';
import type { RecordingDeleter } from './delete.js';
import { RecordingError, underHold } from './errors.js';
import { requireSigned } from './ready.js';

export interface CallEraserDeps {
  database: Database;
  store: CallStore;
  recordingDeleter: RecordingDeleter;
  manifestSigner: ManifestSigner;
  eventLog: EventLog;
}

/** Call ids. `unfinished` ones are live or being merged, and need another request. */
export type Erasure = Record<'erased' | 'held' | 'unfinished', string[]>;

/** Erases whole calls, for a person who asks to be forgotten. */
export class CallEraser {
  constructor(private readonly deps: CallEraserDeps) {}

  /** Removes every call from or to a number: audio, manifest and details. The audit log keeps their ids. */
  async eraseNumber(number: string, actor: string, isDryRun: boolean): Promise<Erasure> {
    const erasure: Erasure = { erased: [], held: [], unfinished: [] };
    for await (const call of this.deps.store.all({ number })) {
      const isFinished = call.state === 'ended' && call.recording.state !== 'merging';
      const verdict = call.hold ? 'held' : isFinished ? 'erased' : 'unfinished';
      erasure[verdict === 'erased' && !isDryRun ? await this.#erase(call, actor) : verdict].push(call.id);
    }
    return erasure;
  }

  async #erase({ id, recording }: Call, actor: string): Promise<keyof Erasure> {
    const { database, manifestSigner, eventLog } = this.deps;
    try {
      if (recording.state === 'absent') requireSigned(await manifestSigner.whenSigned(id));
      else await this.deps.recordingDeleter.delete(id, actor, 'erasure');
      await (await database.ready()).transaction().execute(async (tx) => {
        const { call } = await lockCall(tx, id);
        if (call.hold) throw underHold();
        await dropEventsOf(tx, id);
        await removeCall(tx, id);
        const webhookEvents =
          recording.state === 'absent'
            ? []
            : [{ type: 'recording.deleted', about: '', call: { id } } as const];
        await eventLog.write(tx, [{ action: 'erase', actor, callId: id }], webhookEvents);
      });
      return 'erased';
    } catch (error) {
      if (!(error instanceof RecordingError)) throw error;
      return error.code === 'call_not_found' ? 'erased' : error.code === 'under_hold' ? 'held' : 'unfinished';
    }
  }
}
