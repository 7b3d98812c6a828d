import { isDeepStrictEqual } from 'node:util';
import type { Kysely } from 'kysely';
import type { Call } from '../calls/call.js';
import { batches } from './batches.js';
import { SHOWN, attemptRows, callRow, toStoredCall } from './call-rows.js';
import type { Tables } from './schema.js';

/** `call` is as the API now shows it, and `before` is what the PBX had stored until then. */
export type ChangeListener = (call: Call, before?: Call) => void;

/** Writes only what differs from the store: most updates leave the attempts alone, and many change nothing. */
export class CallWriter {
  /** Live calls as last written, which saves reading them back. */
  readonly #live = new Map<string, { call: Call; pbx: string }>();

  /** Resolves to the ids refused as sealed. */
  async write(db: Kysely<Tables>, pbx: string, calls: Call[], onChange?: ChangeListener): Promise<string[]> {
    const rows = await read(
      db,
      calls.filter(({ id, state }) => state === 'ended' || !this.#live.has(id)),
    );
    const sealed = [];
    const changes = [];
    for (const call of calls) {
      const row = rows.get(call.id);
      const old = row ? toStoredCall({ ...row, merge_json: null }) : this.#live.get(call.id);
      if (row?.sealed) sealed.push(call.id);
      else if (old?.pbx === pbx && isDeepStrictEqual(call, old.call)) continue;
      else changes.push({ call, before: old?.call, row });
      // A write that fails may yet have been committed.
      this.#live.delete(call.id);
    }

    const written = await commit(db, pbx, changes);
    for (const { call, before, row } of changes) {
      if (!written.has(call.id)) {
        sealed.push(call.id);
        continue;
      }
      if (call.state === 'live') this.#live.set(call.id, { call, pbx });
      onChange?.(
        row?.merge_json ? toStoredCall({ ...row, call_json: JSON.stringify(call) }).call : call,
        before,
      );
    }
    return sealed;
  }
}

async function read(db: Kysely<Tables>, calls: Call[]) {
  const ids = calls.map(({ id }) => id);
  const query = db
    .selectFrom('calls')
    .select(['id', 'sealed', ...SHOWN])
    .where('id', 'in', ids);
  return new Map((ids.length > 0 ? await query.execute() : []).map((row) => [row.id, row]));
}

/** Resolves to the ids written: a call may have been sealed since it was read. */
async function commit(db: Kysely<Tables>, pbx: string, changes: { call: Call; before?: Call }[]) {
  if (changes.length === 0) return new Set<string>();
  const calls = changes.map(({ call }) => call);
  const redialled = changes.filter(
    ({ call, before }) => !isDeepStrictEqual(attemptRows(call), before ? attemptRows(before) : []),
  );
  if (redialled.length === 0) return upsert(db, pbx, calls);

  return db.transaction().execute(async (tx) => {
    const written = await upsert(tx, pbx, calls);
    const open = redialled.filter(({ call }) => written.has(call.id));
    const outdated = open.flatMap(({ before }) => (before?.attempts.length ? before.id : []));
    if (outdated.length > 0) await tx.deleteFrom('attempts').where('call_id', 'in', outdated).execute();
    for (const rows of batches(open.flatMap(({ call }) => attemptRows(call)))) {
      await tx.insertInto('attempts').values(rows).execute();
    }
    return written;
  });
}

async function upsert(db: Kysely<Tables>, pbx: string, calls: Call[]): Promise<Set<string>> {
  const written = await db
    .insertInto('calls')
    .values(calls.map((call) => callRow(pbx, call)))
    .onConflict((conflict) =>
      conflict
        .column('id')
        .doUpdateSet((eb) => ({
          pbx: eb.ref('excluded.pbx'),
          started_at: eb.ref('excluded.started_at'),
          state: eb.ref('excluded.state'),
          direction: eb.ref('excluded.direction'),
          from_number: eb.ref('excluded.from_number'),
          to_number: eb.ref('excluded.to_number'),
          answered: eb.ref('excluded.answered'),
          capture_state: eb.ref('excluded.capture_state'),
          call_json: eb.ref('excluded.call_json'),
        }))
        .where('calls.sealed', '=', 0),
    )
    .returning('id')
    .execute();
  return new Set(written.map(({ id }) => id));
}
