import { sql } from 'kysely';
import { batches } from '../db/batches.js';
import type { Database } from '../db/database.js';
import { backOffMs } from '../queue/queue.js';
import type { Db } from '../db/schema.js';
import { sha256 } from '../evidence/signing-key.js';
import type { WebhookEvent } from './events.js';

export interface Message {
  id: string;
  target: string;
  payload: string;
  failures: number;
}

export interface TargetState {
  /** Its origin alone: the rest of a URL may be a secret. */
  target: string;
  waiting: number;
  oldestAt: string | null;
  lastError: string | null;
}

const MAX_BACK_OFF_MS = 600_000;
const KEPT_MS = 7 * 86_400_000;

export const targetOf = (url: string) => sha256(url).slice(0, 16);

/** For a call that is erased: its events hold its numbers. */
export async function dropEventsOf(tx: Db, callId: string): Promise<void> {
  await tx.deleteFrom('webhooks').where('call_id', '=', callId).execute();
}

/** Webhooks on their way, a row for each target. */
export class Outbox {
  constructor(
    private readonly database: Database,
    readonly urls: readonly string[],
  ) {}

  async add(db: Db, webhookEvents: WebhookEvent[]): Promise<void> {
    if (this.urls.length === 0) return;
    const now = Date.now();
    const rows = webhookEvents.flatMap(({ type, about, at = new Date(now).toISOString(), ...data }) => {
      const id = `msg_${sha256(`${data.call.id} ${type} ${about}`).slice(0, 32)}`;
      const payload = JSON.stringify({ type, timestamp: at, data });
      const row = { id, call_id: data.call.id, payload, created_at: now, failures: 0, due_at: now };
      return this.urls.map((url) => ({ ...row, target: targetOf(url) }));
    });
    for (const batch of batches(rows)) {
      await db
        .insertInto('webhooks')
        .values(batch)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    }
  }

  /** Takes due messages, which come due again after the lease unless an attempt is recorded. */
  async lease(target: string, most: number, leaseMs: number): Promise<Message[]> {
    const db = await this.database.ready();
    const now = Date.now();
    const isDue = sql<boolean>`target = ${target} and due_at <= ${now}`;
    const due = await db
      .selectFrom('webhooks')
      .select('id')
      .where(isDue)
      .orderBy('due_at')
      .limit(most)
      .execute();
    if (due.length === 0) return [];
    return db
      .updateTable('webhooks')
      .set({ due_at: now + leaseMs })
      .where(isDue)
      .where(
        'id',
        'in',
        due.map(({ id }) => id),
      )
      .returning(['id', 'target', 'payload', 'failures'])
      .execute();
  }

  async recordAttempt({ id, target, failures }: Message, error?: string): Promise<void> {
    const due_at = error ? Date.now() + backOffMs(failures + 1, MAX_BACK_OFF_MS) : null;
    await (
      await this.database.ready()
    )
      .updateTable('webhooks')
      .set({ due_at, failures: error ? failures + 1 : 0, last_error: error ?? null })
      .where('id', '=', id)
      .where('target', '=', target)
      .execute();
  }

  /** Sends again, at once, all that was raised since then. Resolves to how many deliveries that makes. */
  async replay(since: number): Promise<number> {
    if (this.urls.length === 0) return 0;
    const rows = await (
      await this.database.ready()
    )
      .updateTable('webhooks')
      .set((eb) => ({ due_at: eb.ref('created_at'), failures: 0 }))
      .where('created_at', '>=', since)
      .where('target', 'in', this.urls.map(targetOf))
      .returning('failures')
      .execute();
    return rows.length;
  }

  async states(): Promise<TargetState[]> {
    const db = await this.database.reader();
    const states = [];
    for (const url of this.urls) {
      const waiting = db
        .selectFrom('webhooks')
        .where('target', '=', targetOf(url))
        .where('due_at', 'is not', null);
      const { count, oldest } = await waiting
        .select([sql<number>`count(*)`.as('count'), sql<number | null>`min(created_at)`.as('oldest')])
        .executeTakeFirstOrThrow();
      const failed = waiting
        .select('last_error')
        .where('last_error', 'is not', null)
        .orderBy('due_at', 'desc');
      states.push({
        target: new URL(url).origin,
        waiting: count,
        oldestAt: oldest === null ? null : new Date(oldest).toISOString(),
        lastError: (await failed.limit(1).executeTakeFirst())?.last_error ?? null,
      });
    }
    return states;
  }

  /** What has not been delivered is kept, however old. */
  async prune(): Promise<void> {
    await (
      await this.database.ready()
    )
      .deleteFrom('webhooks')
      .where('created_at', '<', Date.now() - KEPT_MS)
      .where('due_at', 'is', null)
      .execute();
  }
}
