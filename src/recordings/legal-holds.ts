import type { ActionInfo, Call } from '../calls/call.js';
import { MAX_TAGS } from '../calls/record.js';
import { SHOWN, toStoredCall } from '../db/calls/rows.js';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';
import type { AuditEvent } from '../audit/log.js';
import { ComplianceError, noSuchCall } from './errors.js';
import type { EventLog } from '../audit/event-log.js';

export const actionNow = (actor: string, reason: string): ActionInfo => ({
  at: new Date().toISOString(),
  actor,
  reason,
});

/** Reads a call, and keeps every other writer from it until the transaction ends. */
export async function lockCall(tx: Db, id: string) {
  const lock = tx.updateTable('calls').set((eb) => ({ pbx: eb.ref('pbx') }));
  if (!(await lock.where('id', '=', id).returning('id').executeTakeFirst())) throw noSuchCall();
  return toStoredCall(
    await tx.selectFrom('calls').select(SHOWN).where('id', '=', id).executeTakeFirstOrThrow(),
  );
}

/** Legal holds and tags, on a call in any state. A repeat changes nothing, and leaves no audit entry. */
export class Marks {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
  ) {}

  hold(id: string, actor: string, reason: string): Promise<Call> {
    return this.#change(id, async (tx, { hold }) => {
      if (hold) return undefined;
      const hold_json = JSON.stringify(actionNow(actor, reason));
      await tx.updateTable('calls').set({ hold_json }).where('id', '=', id).execute();
      return { action: 'hold', actor, detail: { reason } };
    });
  }

  release(id: string, actor: string): Promise<Call> {
    return this.#change(id, async (tx, { hold }) => {
      if (!hold) return undefined;
      await tx.updateTable('calls').set({ hold_json: null }).where('id', '=', id).execute();
      return { action: 'release', actor };
    });
  }

  tag(id: string, actor: string, tag: string): Promise<Call> {
    return this.#change(id, async (tx, { tags = [] }) => {
      if (tags.includes(tag)) return undefined;
      if (tags.length >= MAX_TAGS)
        throw new ComplianceError('too_many_tags', `A call has at most ${MAX_TAGS} tags.`);
      await tx.insertInto('tags').values({ call_id: id, tag }).execute();
      return { action: 'tag', actor, detail: { tag } };
    });
  }

  untag(id: string, actor: string, tag: string): Promise<Call> {
    return this.#change(id, async (tx, { tags = [] }) => {
      if (!tags.includes(tag)) return undefined;
      await tx.deleteFrom('tags').where('call_id', '=', id).where('tag', '=', tag).execute();
      return { action: 'untag', actor, detail: { tag } };
    });
  }

  async #change(id: string, change: (tx: Db, call: Call) => Promise<AuditEvent | undefined>): Promise<Call> {
    return (await this.database.ready()).transaction().execute(async (tx) => {
      const auditEvent = await change(tx, (await lockCall(tx, id)).call);
      if (auditEvent) await this.eventLog.write(tx, [{ ...auditEvent, callId: id }]);
      return (await lockCall(tx, id)).call;
    });
  }
}
