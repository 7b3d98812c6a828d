import type { ActionInfo, Call } from '../calls/call.js';
import { selectForUpdate } from '../db/calls/changes.js';
import type { StoredCall } from '../db/calls/rows.js';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';
import type { AuditEvent } from '../audit/log.js';
import { noSuchCall } from './errors.js';
import type { EventLog } from '../audit/event-log.js';

export const actionNow = (actor: string, reason: string): ActionInfo => ({
  at: new Date().toISOString(),
  actor,
  reason,
});

export async function lockCall(tx: Db, id: string): Promise<StoredCall> {
  const stored = await selectForUpdate(tx, id);
  if (!stored) throw noSuchCall();
  return stored;
}

/** Makes a change and writes its audit entry, if it has one, in one transaction. Resolves to the changed call. */
export async function changeCall(
  database: Database,
  eventLog: EventLog,
  id: string,
  change: (tx: Db, call: Call) => Promise<AuditEvent | undefined>,
): Promise<Call> {
  return (await database.ready()).transaction().execute(async (tx) => {
    const auditEvent = await change(tx, (await lockCall(tx, id)).call);
    if (auditEvent) await eventLog.write(tx, [{ ...auditEvent, callId: id }]);
    return (await lockCall(tx, id)).call;
  });
}
