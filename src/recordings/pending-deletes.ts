import type { AudioStorage } from '../storage/storage.js';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';

const LEASE_MS = 6000;

/**
 * Audio that no call names. The storage and the database share no transaction, so a new copy is noted here before
 * it is written, and an old one in the transaction that lets go of it. Whatever a crash leaves is then removed.
 */
export class PendingDeletes {
  constructor(
    private readonly database: Database,
    private readonly storage: AudioStorage,
  ) {}

  async drop(db: Db, callId: string, key: string, afterMs = 0): Promise<void> {
    const due_at = afterMs && Date.now() + afterMs;
    await db
      .insertInto('litter')
      .values({ key, call_id: callId, due_at, claimed: 0 })
      .onConflict((conflict) => conflict.column('key').doUpdateSet({ due_at }))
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
    await this.drop(db, callId, key, LEASE_MS);
    const renewal = setInterval(() => void dueAt(Date.now() + LEASE_MS).catch(() => undefined), LEASE_MS / 3);
    let wasSwept = false as boolean;
    try {
      return await work(async (tx) => {
        const query = tx
          .deleteFrom('litter')
          .where('key', '=', key)
          .where('claimed', '=', 0)
          .returning('key');
        wasSwept = !(await query.executeTakeFirst());
        if (wasSwept) throw new Error('the new copy took so long that it was removed');
      });
    } finally {
      clearInterval(renewal);
      // A commit that seemed to fail may have happened, so the table alone says whether the key is to be deleted.
      await (wasSwept ? this.drop(db, callId, key) : dueAt(0));
      await this.sweep(callId);
    }
  }

  /** Removes what is due, of one call or of all. */
  async sweep(callId?: string): Promise<void> {
    const db = await this.database.ready();
    const due = db.selectFrom('litter').select('key').where('due_at', '<=', Date.now());
    for (const { key } of await (callId ? due.where('call_id', '=', callId) : due).execute()) {
      const claim = db.updateTable('litter').set({ claimed: 1 }).where('key', '=', key).returning('key');
      if (!(await claim.executeTakeFirst())) continue;
      await this.storage.remove(key);
      await db.deleteFrom('litter').where('key', '=', key).execute();
    }
  }
}
