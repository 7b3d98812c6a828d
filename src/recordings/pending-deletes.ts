import { setTimeout as sleep } from 'node:timers/promises';
import { type Selectable, sql } from 'kysely';
import type { PendingRemoval } from '../calls/call.js';
import { toPendingRemoval } from '../db/calls/rows.js';
import type { Database } from '../db/database.js';
import type { Db, Tables } from '../db/schema.js';
import { reasonOf } from '../lib/errors.js';
import { backOffMs } from '../lib/time.js';
import type { StorageRegistry } from '../storage/registry.js';
import { RecordingError } from './errors.js';

type Row = Selectable<Tables['litter']>;

const LEASE_MS = 6000;
const AT_ONCE = 32;
const MAX_BACK_OFF_MS = 60_000;
/** For a copy that another request is still writing. */
const WAIT = { tries: 50, ms: 100 };

/**
 * Audio that no call names. The storage and the database share no transaction, so a new copy is noted here before
 * it is written, and an old one in the transaction that lets go of it. Whatever a crash leaves is then removed.
 */
export class PendingDeletes {
  readonly #removals = new Map<string, Promise<void>>();

  constructor(
    private readonly database: Database,
    private readonly registry: Pick<StorageRegistry, 'places'>,
    /** Copies that are kept by the call's id, and are out of date once any of its files is dropped. */
    private readonly copies?: { remove(callId: string): Promise<void> },
  ) {}

  async drop(db: Db, callId: string, key: string): Promise<void> {
    const due = { due_at: 0, dropped_at: Date.now(), removed_from: '' };
    await db
      .insertInto('litter')
      .values({ key, call_id: callId, claimed: 0, ...due })
      .onConflict((conflict) => conflict.column('key').doUpdateSet(due))
      .execute();
  }

  /** Runs work that writes a new key. Unless the work commits `adopt`, the key is removed afterwards. */
  async whileWriting<Result>(
    callId: string,
    key: string,
    work: (adopt: (tx: Db) => Promise<void>) => Promise<Result>,
  ): Promise<Result> {
    const db = await this.database.ready();
    const dueAt = (due_at: number) =>
      db.updateTable('litter').set({ due_at }).where('key', '=', key).execute();
    await db
      .insertInto('litter')
      .values({ key, call_id: callId, claimed: 0, due_at: Date.now() + LEASE_MS })
      .execute();
    const renewal = setInterval(() => void dueAt(Date.now() + LEASE_MS).catch(() => undefined), LEASE_MS / 3);
    let wasSwept = false as boolean;
    try {
      return await work(async (tx) => {
        const unclaimed = tx.deleteFrom('litter').where('key', '=', key).where('claimed', '=', 0);
        wasSwept = !(await unclaimed.returning('key').executeTakeFirst());
        if (wasSwept) throw new Error('the new copy took so long that it was removed');
      });
    } finally {
      clearInterval(renewal);
      // A commit that seemed to fail may have happened, so the table alone says whether the key is to be deleted.
      await (wasSwept ? this.drop(db, callId, key) : dueAt(0));
      await this.#remove(key);
    }
  }

  /** Resolves once every file that the call has let go of is gone from every storage, or else says why not. */
  async confirmGone(callId: string): Promise<void> {
    const rows = (await this.database.ready()).selectFrom('litter').selectAll().where('call_id', '=', callId);
    const before = await rows.execute();
    const keys = before.map(({ key }) => key);
    await Promise.all(
      before.filter(({ dropped_at }) => dropped_at !== null).map(({ key }) => this.#remove(key)),
    );
    for (let tries = WAIT.tries; keys.length > 0; tries--) {
      const left = await rows.where('key', 'in', keys).execute();
      if (left.length === 0) return;
      const failure = left.find(({ last_error }) => last_error)?.last_error;
      if (failure ?? tries === 0) {
        const reason = failure ?? 'another change of the recording is under way';
        throw new RecordingError(
          'storage_unavailable',
          `Removal is pending, and will be tried again: ${reason}.`,
        );
      }
      await sleep(WAIT.ms);
    }
  }

  /** Begins to remove what is due, and waits for none of it, so that a file that hangs delays no other. */
  async startDue(): Promise<void> {
    for (const { key } of await this.#due(AT_ONCE)) {
      if (this.#removals.size < AT_ONCE) this.#remove(key).catch(() => undefined);
    }
  }

  /** Tries all that is due once. */
  async sweep(): Promise<void> {
    const now = Date.now();
    for (let rows; (rows = await this.#due(AT_ONCE, now)).length > 0;)
      await Promise.all(rows.map(({ key }) => this.#remove(key)));
  }

  /** Oldest first. */
  async list(limit: number): Promise<({ callId: string; key: string } & PendingRemoval)[]> {
    const db = await this.database.ready();
    const dropped = db.selectFrom('litter').selectAll().where('dropped_at', 'is not', null);
    return (await dropped.orderBy('dropped_at').limit(limit).execute()).map((row) => ({
      callId: row.call_id,
      key: row.key,
      ...toPendingRemoval(row.dropped_at ?? 0, row.last_error),
    }));
  }

  async backlog(): Promise<{ count: number; oldest: number | null }> {
    return (await this.database.ready())
      .selectFrom('litter')
      .select([sql<number>`count(dropped_at)`.as('count'), sql<number | null>`min(dropped_at)`.as('oldest')])
      .executeTakeFirstOrThrow();
  }

  async #due(limit: number, now = Date.now()) {
    const due = (await this.database.ready()).selectFrom('litter').select('key').where('due_at', '<=', now);
    return due.orderBy('failures').orderBy('due_at').limit(limit).execute();
  }

  /** A storage's failure is noted in the row. Only the database's rejects. */
  #remove(key: string): Promise<void> {
    const removal = this.#removals.get(key) ?? this.#attempt(key).finally(() => this.#removals.delete(key));
    this.#removals.set(key, removal);
    return removal;
  }

  async #attempt(key: string): Promise<void> {
    const db = await this.database.ready();
    const update = db.updateTable('litter').where('key', '=', key);
    const claim = { claimed: 1, dropped_at: sql<number>`coalesce(dropped_at, ${Date.now()})` };
    const row = await update.set(claim).returningAll().executeTakeFirst();
    if (!row) return;
    const { done, failure } = await this.#removeEverywhere(row);
    if (!failure) {
      await db.deleteFrom('litter').where('key', '=', key).execute();
      return;
    }
    const failures = row.failures + 1;
    const due_at = Date.now() + backOffMs(failures, MAX_BACK_OFF_MS);
    await update.set({ failures, due_at, last_error: failure, removed_from: done.join('\n') }).execute();
  }

  async #removeEverywhere({
    key,
    call_id,
    removed_from,
  }: Row): Promise<{ done: string[]; failure?: string }> {
    const done = removed_from.split('\n').filter(Boolean);
    let failure: string | undefined;
    const fail = (error: unknown) => {
      failure ??= reasonOf(error);
    };
    await this.copies?.remove(call_id).catch(fail);
    // It fails if this host's storage is not mounted, where any removal would seem to succeed.
    const places = await this.registry.places().catch(fail);
    for (const { id, url, storage, reason } of places ?? []) {
      if (done.includes(`${id} ${url}`)) continue;
      if (storage) await storage.remove(key).then(() => done.push(`${id} ${url}`), fail);
      else fail(reason);
    }
    return { done, failure };
  }
}
