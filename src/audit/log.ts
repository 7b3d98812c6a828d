import { sql } from 'kysely';
import { batches } from '../db/batches.js';
import { searchable } from '../db/calls/search-text.js';
import type { Db } from '../db/schema.js';
import type { SigningKey } from './signing-key.js';
import { withoutNumbers } from '../numbers/in-text.js';
import { sha256 } from '../lib/digest.js';
import { isOfVisibleCall } from '../db/calls/filter.js';
import type { Limits } from '../db/calls/limits.js';

export const ACTIONS = [
  'pause',
  'resume',
  'stop',
  'play',
  'download',
  'link',
  'export',
  'transcript',
  'search',
  'flag',
  'redact',
  'review',
  'hold',
  'release',
  'tag',
  'untag',
  'attributes',
  'note',
  'note-delete',
  'delete',
  'erase',
  'rekey',
  'import',
  'sign',
  'inherit',
  'refuse',
  'sign-in',
  'sign-out',
  'token-create',
  'token-revoke',
  'replay',
  'forget-storage',
  'retention-suspend',
  'retention-resume',
] as const;

/** The actor of what callreel does by itself. */
export const SERVICE = 'callreel';

/** An entry outlives an erasure, so it never holds a number or a caller's name. */
export interface AuditEvent {
  action: (typeof ACTIONS)[number];
  actor: string;
  callId?: string | null;
  /** Now, unless it is given. */
  at?: string;
  detail?: Record<string, unknown>;
}

export type AuditEntry = Required<AuditEvent> & { seq: number; hash: string };

export const chained = (previousHash: string, entry: string) => sha256(`${previousHash}\n${entry}`);

export const headText = ({ seq, hash }: { seq: number; hash: string }) => `callreel audit ${seq} ${hash}\n`;

/** Call it last in a transaction, so that all take the head's lock in the same order. */
export async function appendAudit(
  tx: Db,
  key: SigningKey,
  auditEvents: (AuditEvent & { origin?: string })[],
): Promise<void> {
  if (auditEvents.length === 0) return;
  const head = await tx
    .updateTable('audit_head')
    .set((eb) => ({ seq: eb.ref('seq') }))
    .returning(['seq', 'hash', 'signer', 'signature'])
    .executeTakeFirstOrThrow();
  let { seq, hash } = head;
  // The new signature vouches for all before it. So a head that is not ours goes on record, for `verify` to judge.
  const isOurs = seq === 0 ? hash === '' : key.sign(headText(head)).signature === head.signature;
  const all: typeof auditEvents = isOurs
    ? auditEvents
    : [{ action: 'inherit', actor: SERVICE, detail: head }, ...auditEvents];
  const rows = all
    .map(masked)
    .map(({ at = new Date().toISOString(), action, actor, callId = null, detail = {}, origin }) => {
      const entry = JSON.stringify({ seq: ++seq, at, action, actor, callId, detail });
      hash = chained(hash, entry);
      return { ...searchColumns({ seq, at, action, actor, callId }), entry, hash, origin: origin ?? null };
    });
  for (const batch of batches(rows)) await tx.insertInto('audit').values(batch).execute();
  await tx
    .updateTable('audit_head')
    .set({ seq, hash, ...key.sign(headText({ seq, hash })) })
    .execute();
}

/** The details that hold what a person typed, or the PBX named. */
const FREE_TEXTS = new Set([
  'reason',
  'matter',
  'tag',
  'set',
  'removed',
  'agent',
  'pausedBy',
  'queue',
  'trunk',
  'endpoint',
  'path',
]);

function masked<Event extends AuditEvent>(auditEvent: Event): Event {
  const { actor, detail = {} } = auditEvent;
  const details = Object.entries(detail).map(([name, value]) => [
    name,
    FREE_TEXTS.has(name) && typeof value === 'string' ? withoutNumbers(value) : value,
  ]);
  // A Local channel is named by the number that it dials. A token or a person keeps its name.
  const isFromPbx = detail.source !== undefined && detail.source !== 'api';
  return {
    ...auditEvent,
    actor: isFromPbx ? withoutNumbers(actor) : actor,
    detail: Object.fromEntries(details) as Event['detail'],
  };
}

export function searchColumns({ seq, at, action, actor, callId }: Omit<AuditEntry, 'hash' | 'detail'>) {
  return { seq, at: Date.parse(at), action, actor: searchable(actor), call_id: callId };
}

export const toEntry = ({ entry, hash }: { entry: string; hash: string }): AuditEntry => ({
  ...(JSON.parse(entry) as AuditEntry),
  hash,
});

export interface AuditFilter {
  callId?: string;
  actor?: string;
  action?: AuditEvent['action'];
  since?: number;
  until?: number;
  beforeSeq?: number;
  limits?: Limits[];
}

/** The name in each letter case that the log has. SQL's lower() may know only ASCII, so this steps through the index of actors. */
async function actorsNamed(db: Db, name: string): Promise<string[]> {
  const { rows } = await sql<{ name: string }>`with recursive actors (name) as (
      select min(actor) from audit
      union all select (select min(actor) from audit where actor > name) from actors where name is not null)
    select name from actors where name is not null`.execute(db);
  const same = rows.map((row) => row.name).filter((each) => each.toLowerCase() === name.toLowerCase());
  return same.length > 0 ? same : [name];
}

/** Newest first. */
export async function listAudit(db: Db, filter: AuditFilter, limit: number): Promise<AuditEntry[]> {
  const { callId, actor, action, since, until, beforeSeq } = filter;
  let query = db.selectFrom('audit').select(['entry', 'hash']).where(isOfVisibleCall('audit', filter.limits));
  if (callId) query = query.where('call_id', '=', searchable(callId));
  if (actor) query = query.where('actor', 'in', await actorsNamed(db, searchable(actor)));
  if (action) query = query.where('action', '=', action);
  if (since !== undefined) query = query.where('at', '>=', since);
  if (until !== undefined) query = query.where('at', '<', until);
  if (beforeSeq) query = query.where('seq', '<', beforeSeq);
  return (await query.orderBy('seq', 'desc').limit(limit).execute()).map(toEntry);
}

/** The whole log, oldest first, a page at a time. */
export async function* auditPages(db: Db) {
  for (let after = -Number.MAX_SAFE_INTEGER; ;) {
    const rows = await db
      .selectFrom('audit')
      .selectAll()
      .where('seq', '>', after)
      .orderBy('seq')
      .limit(500)
      .execute();
    const last = rows.at(-1);
    if (!last) return;
    yield rows;
    after = last.seq;
  }
}
