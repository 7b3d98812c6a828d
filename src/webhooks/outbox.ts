import { sql } from 'kysely';
import { batches } from '../db/batches.js';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';
import { sha256 } from '../lib/digest.js';
import { DAY_MS, backOffMs } from '../lib/time.js';
import type { WebhookEvent } from './events.js';
import { toSent, toStored } from './payload.js';
import type { Target } from './targets.js';

export interface Message {
  id: string;
  target: string;
  payload: string;
  failures: number;
}

export interface Failure {
  reason: string;
  /** From the receiver's Retry-After. */
  waitMs?: number;
}

/** Events that were never tried are sent apart from the others, so that no backlog delays them. */
export type Lane = 'new' | 'retried';

export const MAX_BACK_OFF_MS = 3_600_000;
/** With the back-off, about three days. */
export const MAX_FAILURES = 84;
const KEPT_MS = { delivered: 7 * DAY_MS, undelivered: 30 * DAY_MS };

/** For a call that is erased: its events hold its numbers. */
export async function dropEventsOf(tx: Db, callId: string): Promise<void> {
  await tx.deleteFrom('webhooks').where('call_id', '=', callId).execute();
}

/** Webhooks on their way, a row for each target. */
export class Outbox {
  constructor(
    private readonly database: Database,
    readonly targets: readonly Target[],
  ) {}

  async add(db: Db, webhookEvents: WebhookEvent[]): Promise<void> {
    const now = Date.now();
    const rows = webhookEvents.flatMap(({ type, about, at = new Date(now).toISOString(), ...data }) => {
      const targets = this.targets.filter(({ types }) => types.includes(type));
      if (targets.length === 0) return [];
      const id = `msg_${sha256(`${data.call.id} ${type} ${about}`).slice(0, 32)}`;
      const payload = toStored({ type, timestamp: at, data });
      const row = { id, call_id: data.call.id, payload, created_at: now, failures: 0, due_at: now };
      return targets.map((target) => ({ ...row, target: target.id }));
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
  async lease(target: string, lane: Lane, most: number, leaseMs: number): Promise<Message[]> {
    const db = await this.database.ready();
    const now = Date.now();
    const isDue = sql<boolean>`target = ${target} and due_at <= ${now} and due_at ${sql.raw(lane === 'new' ? '=' : '<>')} created_at`;
    const due = await db
      .selectFrom('webhooks')
      .select('id')
      .where(isDue)
      .orderBy('due_at')
      .limit(most)
      .execute();
    if (due.length === 0) return [];
    if (
      await db
        .selectFrom('disabled_webhook_targets')
        .selectAll()
        .where('target', '=', target)
        .executeTakeFirst()
    ) {
      await this.#giveUpAll(db, target);
      return [];
    }
    const ids = due.map(({ id }) => id);
    const messages = await db
      .updateTable('webhooks')
      .set({ due_at: now + leaseMs })
      .where(isDue)
      .where('id', 'in', ids)
      .returning(['id', 'target', 'payload', 'failures'])
      .execute();
    for (const message of messages) message.payload = await toSent(db, message.payload);
    return messages;
  }

  async recordAttempt(message: Message, failure?: Failure): Promise<void> {
    const db = await this.database.ready();
    const outcome = failure
      ? afterFailure(message.failures + 1, failure)
      : { due_at: null, given_up_at: null, failures: 0, last_error: null };
    await db
      .updateTable('webhooks')
      .set(outcome)
      .where('id', '=', message.id)
      .where('target', '=', message.target)
      .execute();
  }

  /** For a receiver that has answered 410. Its events are given up from now on, until a replay. */
  async disable(target: string): Promise<void> {
    const db = await this.database.ready();
    await db
      .insertInto('disabled_webhook_targets')
      .values({ target })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    await this.#giveUpAll(db, target);
  }

  /** Sends again what was raised since then, also to a disabled target. Resolves to how many deliveries that makes. */
  async replay(since: number, onlyGivenUp = false): Promise<number> {
    if (this.targets.length === 0) return 0;
    const db = await this.database.ready();
    await db.deleteFrom('disabled_webhook_targets').execute();
    const rows = await db
      .updateTable('webhooks')
      // In their old order, and not as new ones.
      .set({ due_at: sql`created_at + 1`, given_up_at: null, failures: 0 })
      .where('created_at', '>=', since)
      .where('target', 'in', this.#ids())
      .$if(onlyGivenUp, (update) => update.where('given_up_at', 'is not', null))
      .returning('failures')
      .execute();
    return rows.length;
  }

  async backlog(): Promise<{ waiting: number; givenUp: number; oldest: number | null }> {
    if (this.targets.length === 0) return { waiting: 0, givenUp: 0, oldest: null };
    const ours = (await this.database.reader()).selectFrom('webhooks').where('target', 'in', this.#ids());
    const count = sql<number>`count(*)`;
    const waiting = ours
      .where('due_at', 'is not', null)
      .select([count.as('waiting'), sql<number | null>`min(created_at)`.as('oldest')]);
    const givenUp = ours.where('given_up_at', 'is not', null).select(count.as('givenUp'));
    return { ...(await waiting.executeTakeFirstOrThrow()), ...(await givenUp.executeTakeFirstOrThrow()) };
  }

  /** What waits for one of our targets is left, since it is given up in its own time. */
  async prune(now = Date.now()): Promise<void> {
    const rows = (await this.database.ready()).deleteFrom('webhooks');
    const old = rows.where('created_at', '<', now - KEPT_MS.delivered);
    await old.where('due_at', 'is', null).where('given_up_at', 'is', null).execute();
    await rows.where('given_up_at', '<', now - KEPT_MS.undelivered).execute();
    await rows
      .where('created_at', '<', now - KEPT_MS.undelivered)
      .where('target', 'not in', ['', ...this.#ids()])
      .execute();
  }

  async #giveUpAll(db: Db, target: string): Promise<void> {
    const givenUp = {
      due_at: null,
      given_up_at: Date.now(),
      last_error: 'the receiver has answered HTTP 410',
    };
    await db
      .updateTable('webhooks')
      .set(givenUp)
      .where('target', '=', target)
      .where('due_at', 'is not', null)
      .execute();
  }

  #ids(): string[] {
    return this.targets.map(({ id }) => id);
  }
}

function afterFailure(failures: number, { reason, waitMs = 0 }: Failure) {
  if (failures >= MAX_FAILURES)
    return { failures, last_error: reason, due_at: null, given_up_at: Date.now() };
  // The jitter spreads out the retries of events that failed together.
  const backOff = Math.round(backOffMs(failures, MAX_BACK_OFF_MS) * (1 + Math.random() / 10));
  return { failures, last_error: reason, due_at: Date.now() + Math.max(backOff, waitMs), given_up_at: null };
}
