import type { EventLog } from '../audit/event-log.js';
import type { Call } from '../calls/call.js';
import { removeCall } from '../db/calls/changes.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import type { ManifestSigner } from './manifest-signer.js';
import { dropEventsOf } from '../webhooks/outbox.js';
import type { EventType } from '../webhooks/events.js';
import { type Country, spellingsOf } from '../numbers/spellings.js';
import { searchable } from '../db/calls/rows.js';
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
  country?: Country;
}

/** Call ids. `unfinished` ones need another request, and `reasons` says why for each. */
export type Erasure = Record<'erased' | 'held' | 'unfinished', string[]> & {
  reasons: Record<string, string>;
  /** How many calls have the number in each spelling. */
  spellings: Record<string, number>;
};

/** Erases whole calls, for a person who asks to be forgotten. */
export class CallEraser {
  constructor(private readonly deps: CallEraserDeps) {}

  /** Removes every call from or to a number: audio, manifest and details. The audit log keeps their ids. */
  async eraseNumber(number: string, actor: string, isDryRun: boolean): Promise<Erasure> {
    const erasure: Erasure = { erased: [], held: [], unfinished: [], reasons: {}, spellings: {} };
    const { country } = this.deps;
    const [spellings, counts] = [spellingsOf(number, country), new Map<string, number>()];
    for await (const call of this.deps.store.all({ number, country })) {
      const found = spellings.filter((each) =>
        [call.from.number, call.to.number].some((own) => searchable(own) === searchable(each)),
      );
      // The index holds hashes, and nothing is erased on the word of a hash.
      if (found.length === 0) continue;
      for (const spelling of found) counts.set(spelling, (counts.get(spelling) ?? 0) + 1);
      try {
        requireErasable(call);
        if (!isDryRun) await this.erase(call, actor);
        erasure.erased.push(call.id);
      } catch (error) {
        if (!(error instanceof RecordingError)) throw error;
        const list =
          error.code === 'call_not_found' ? 'erased' : error.code === 'under_hold' ? 'held' : 'unfinished';
        erasure[list].push(call.id);
        if (list === 'unfinished') erasure.reasons[call.id] = error.message;
      }
    }
    if (!isDryRun) await this.dropTraces();
    return { ...erasure, spellings: Object.fromEntries(counts) };
  }

  /** Call it after the last `erase` of a run. */
  dropTraces(): Promise<void> {
    return this.deps.database.dropOldPages();
  }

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
      // The deletion's own event may just have been dropped, unsent.
      const types: EventType[] =
        recording.state === 'absent' ? ['call.erased'] : ['recording.deleted', 'call.erased'];
      const webhookEvents = types.map((type) => ({ type, about: 'erasure', call: { id } }));
      await eventLog.write(tx, [{ action: 'erase', actor, callId: id }], webhookEvents);
      return true;
    });
  }
}

function requireErasable({ hold, state, recording }: Call): void {
  if (hold) throw underHold();
  if (state === 'live' || recording.state === 'merging')
    throw new RecordingError('recording_not_ready', 'The call is live, or its MP3 is being made.');
}
