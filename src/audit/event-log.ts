import type { Call, Pause } from '../calls/call.js';
import type { Change } from '../db/calls/writer.js';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';
import { type AuditEvent, appendAudit } from './log.js';
import type { WebhookEvent } from '../webhooks/events.js';
import type { Outbox } from '../webhooks/outbox.js';
import type { SigningKey } from './signing-key.js';

/** Writes what happened to the audit log and the webhook outbox, in the transaction that makes it so. */
export class EventLog {
  constructor(
    private readonly database: Database,
    private readonly key: SigningKey,
    private readonly outbox: Outbox,
  ) {}

  async write(tx: Db, auditEvents: AuditEvent[], webhookEvents: WebhookEvent[] = []): Promise<void> {
    await this.outbox.add(tx, webhookEvents);
    await appendAudit(tx, this.key, auditEvents);
  }

  /** For an event that changes nothing else. */
  async note(auditEvent: AuditEvent): Promise<void> {
    await (await this.database.ready()).transaction().execute((tx) => this.write(tx, [auditEvent]));
  }

  /** Pauses are read off the call, so those made by keys, or while the service was down, are there too. */
  writeChanges(tx: Db, changes: Change[]): Promise<void> {
    const events = changes.flatMap(({ call, before }) => {
      const known = new Set(before && eventsOf(before).map(({ name }) => name));
      return eventsOf(call, before).filter(({ name }) => !known.has(name));
    });
    return this.write(
      tx,
      events.flatMap(({ auditEvent }) => auditEvent ?? []),
      events.flatMap(({ webhookEvent }) => webhookEvent ?? []),
    );
  }

  /** A repeat is harmless. */
  async noteOutcome(call: Call): Promise<void> {
    const { state, sha256, failure } = call.recording;
    if (state !== 'ready' && state !== 'absent' && state !== 'failed') return;
    const webhookEvent = { type: `recording.${state}`, about: sha256 ?? failure ?? '', call } as const;
    await this.outbox.add(await this.database.ready(), [webhookEvent]);
  }
}

/** All that has happened on a call so far, in order. An event keeps its name from one version of the call to the next. */
function eventsOf(
  call: Call,
  before?: Call,
): { name: string; auditEvent?: AuditEvent; webhookEvent?: WebhookEvent }[] {
  const { id: callId, endedAt, recording } = call;
  const events: ReturnType<typeof eventsOf> = [];
  const earlierStarts = earlierStartsOf(call, before);
  for (const pause of recording.pauses) {
    const about = earlierStarts.get(pause) ?? pause.startedAt;
    const { startedAt, source, actor, lockedBy, resumedBy } = pause;
    const locked = lockedBy?.at === startedAt;
    const webhookEvent = (type: WebhookEvent['type'], at?: string) => ({ type, about, at, call, pause });
    const auditEvent = { action: 'pause', actor, callId, at: startedAt, detail: { source, locked } } as const;
    events.push({
      name: `paused ${about}`,
      auditEvent,
      webhookEvent: webhookEvent('call.paused', startedAt),
    });
    if (lockedBy && !locked) {
      const lock = {
        ...auditEvent,
        at: lockedBy.at,
        actor: lockedBy.actor,
        detail: { source: lockedBy.source, locked: true },
      };
      events.push({ name: `locked ${about}`, auditEvent: lock });
    }
    if (pause.long) events.push({ name: `long ${about}`, webhookEvent: webhookEvent('call.long_pause') });
    if (!resumedBy || !pause.endedAt) continue;
    events.push({
      name: `resumed ${about}`,
      auditEvent: {
        action: 'resume',
        actor: resumedBy.actor,
        callId,
        at: pause.endedAt,
        detail: { source: resumedBy.source },
      },
      webhookEvent: webhookEvent('call.resumed', pause.endedAt),
    });
  }
  if (recording.stop) {
    const { at, actor, source } = recording.stop;
    events.push({ name: 'stopped', auditEvent: { action: 'stop', actor, callId, at, detail: { source } } });
  }
  if (endedAt)
    events.push({ name: 'ended', webhookEvent: { type: 'call.ended', about: '', at: endedAt, call } });
  return events;
}

/** A pause's start can move: the app and the dialplan both act on a key press, and the first may be confirmed last. */
function earlierStartsOf({ recording: { pauses } }: Call, before?: Call): Map<Pause, string> {
  const earlier = new Set(before?.recording.pauses.map(({ startedAt }) => startedAt));
  const moved = new Map<Pause, string>();
  let index = 0;
  for (const start of earlier) {
    // Both lists are in the order of time.
    let pause = pauses[index];
    while (pause?.endedAt && pause.endedAt <= start) pause = pauses[++index];
    if (pause && !earlier.has(pause.startedAt) && !moved.has(pause)) moved.set(pause, start);
  }
  return moved;
}
