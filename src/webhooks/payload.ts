import type { Call } from '../calls/call.js';
import { parseCall } from '../db/calls/rows.js';
import type { Db } from '../db/schema.js';
import type { WebhookEvent } from './events.js';

// Each pause raises events that carry the whole call, so storing them whole would grow with the square of the pauses.
// Such an event is stored with the newest pauses and times on hold only. The older ones no longer change, and are
// read from the call when the event is sent.

const KEPT = 4;

interface Payload {
  type: string;
  timestamp: string;
  data: Pick<WebhookEvent, 'call' | 'pause'>;
  isAbridged?: true;
}

const withLists = (call: Call, pauses: Call['recording']['pauses'], onHold: Call['onHold']): Call => ({
  ...call,
  onHold,
  recording: { ...call.recording, pauses },
});

export function toStored(payload: Payload): string {
  const { call, pause } = payload.data;
  if (!pause || !('recording' in call) || Math.max(call.recording.pauses.length, call.onHold.length) <= KEPT)
    return JSON.stringify(payload);
  const abridged = withLists(call, call.recording.pauses.slice(-KEPT), call.onHold.slice(-KEPT));
  return JSON.stringify({ ...payload, data: { call: abridged, pause }, isAbridged: true });
}

export async function toSent(db: Db, stored: string): Promise<string> {
  const { isAbridged, ...payload } = JSON.parse(stored) as Payload;
  if (!isAbridged) return stored;
  const then = payload.data.call as Call;
  const row = await db.selectFrom('calls').select('call_json').where('id', '=', then.id).executeTakeFirst();
  const now = row ? parseCall(row.call_json) : then;
  const pauses = withOlder(then.recording.pauses, now.recording.pauses);
  const call = withLists(then, pauses, withOlder(then.onHold, now.onHold));
  return JSON.stringify({ ...payload, data: { ...payload.data, call } });
}

function withOlder<Period extends { startedAt: string }>(newest: Period[], all: Period[]): Period[] {
  const from = newest[0]?.startedAt ?? '';
  return [...all.filter(({ startedAt }) => startedAt < from), ...newest];
}
