import type { EventLog } from '../audit/event-log.js';
import type { Call } from '../calls/call.js';
import { type AttributesPatch, MAX_ATTRIBUTES } from '../calls/model/attributes.js';
import { setAttributes } from '../db/calls/changes.js';
import type { Database } from '../db/database.js';
import { changeCall } from './change-call.js';
import { RecordingError } from './errors.js';

/** On a call in any state. The audit entry has the keys that changed and no value, and a repeat leaves none. */
export function patchAttributes(
  { database, eventLog }: { database: Database; eventLog: EventLog },
  id: string,
  actor: string,
  patch: AttributesPatch,
): Promise<Call> {
  return changeCall(database, eventLog, id, async (tx, call) => {
    // A Map, since a key may be "constructor".
    const attributes = new Map(Object.entries(call.attributes ?? {}));
    const [set, removed]: [string[], string[]] = [[], []];
    for (const [key, value] of Object.entries(patch)) {
      if (value === (attributes.get(key) ?? null)) continue;
      if (value === null) attributes.delete(key);
      else attributes.set(key, value);
      (value === null ? removed : set).push(key);
    }
    if (set.length + removed.length === 0) return undefined;
    if (attributes.size > MAX_ATTRIBUTES)
      throw new RecordingError('too_many_attributes', `A call has at most ${MAX_ATTRIBUTES} attributes.`);
    await setAttributes(tx, call, Object.fromEntries(attributes));
    return { action: 'attributes', actor, detail: { set: set.join(', '), removed: removed.join(', ') } };
  });
}
