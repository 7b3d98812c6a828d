import type { EventLog } from '../audit/event-log.js';
import { SERVICE } from '../audit/log.js';
import { selectForUpdate } from '../db/calls/changes.js';
import { setUnannounced, unannouncedOf } from '../db/calls/scans.js';
import type { Db } from '../db/schema.js';
import type { WebhookEvent } from '../webhooks/events.js';

/**
 * Writes the audit entry and the webhooks that a finished scan owes, and so settles the debt. A remote worker has
 * neither the signing key nor the receivers, and leaves this to a `serve`.
 */
export async function announceScan(tx: Db, eventLog: EventLog, id: string): Promise<void> {
  const call = (await selectForUpdate(tx, id))?.call;
  const result = await unannouncedOf(tx, id);
  if (!call || !result) return;
  await setUnannounced(tx, id, null);

  const { at, kinds, hasTranscript } = result;
  const isFlagged = kinds.length > 0;
  const types: WebhookEvent['type'][] = [];
  if (isFlagged) types.push('recording.flagged');
  if (hasTranscript && call.recording.state === 'ready') types.push('transcript.ready');
  await eventLog.write(
    tx,
    isFlagged ? [{ action: 'flag', actor: SERVICE, callId: id, at, detail: { kinds } }] : [],
    types.map((type) => ({ type, about: '', at, call })),
  );
}
