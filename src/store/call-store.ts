import { isDeepStrictEqual } from 'node:util';
import { type Kysely, sql } from 'kysely';
import type { Call } from '../calls/call.js';
import { batches } from './batches.js';
import {
  type MergeOutcome,
  type Merged,
  type StoredCall,
  attemptRows,
  callRow,
  toStoredCall,
} from './call-rows.js';
import { type CallFilter, matching } from './call-search.js';
import type { Database } from './database.js';
import type { Tables } from './schema.js';

const SHOWN = ['pbx', 'call_json', 'merge_json'] as const;
const UNSEALED = sql<boolean>`calls.sealed = 0`;

/** The calls, on either database. A write is durable once it resolves, and none changes a sealed call. */
export class CallStore {
  /** Live calls as last written. Most updates leave their attempts alone, and many change nothing at all. */
  readonly #live = new Map<string, Call>();

  constructor(private readonly database: Database) {}

  /** Stores what the PBX knows, and leaves what a merge found. Resolves to the ids refused as sealed. */
  async save(pbx: string, calls: readonly Call[]): Promise<string[]> {
    const db = await this.database.ready();
    const sealed = [];
    for (const batch of batches(calls.filter((call) => !isDeepStrictEqual(call, this.#live.get(call.id))))) {
      const redialled = batch.filter(
        ({ id, attempts }) => !isDeepStrictEqual(attempts, this.#live.get(id)?.attempts ?? []),
      );
      // A write that fails may yet have been committed.
      for (const { id } of batch) this.#live.delete(id);
      const saved = await (redialled.length === 0
        ? upsertCalls(db, pbx, batch)
        : db.transaction().execute(async (tx) => {
            const saved = await upsertCalls(tx, pbx, batch);
            await replaceAttempts(
              tx,
              redialled.filter(({ id }) => saved.has(id)),
            );
            return saved;
          }));
      for (const call of batch) {
        if (!saved.has(call.id)) sealed.push(call.id);
        else if (call.state === 'live') this.#live.set(call.id, call);
      }
    }
    return sealed;
  }

  async get(id: string): Promise<StoredCall | undefined> {
    const db = await this.database.ready();
    const row = await db.selectFrom('calls').select(SHOWN).where('id', '=', id).executeTakeFirst();
    return row && toStoredCall(row);
  }

  /** Newest first. */
  async list(filter: CallFilter, limit: number): Promise<Call[]> {
    const rows = await (
      await this.database.ready()
    )
      .selectFrom('calls')
      .select(SHOWN)
      .where(matching(filter))
      .orderBy('started_at', 'desc')
      .orderBy('id', 'desc')
      .limit(limit)
      .execute();
    return rows.map((row) => toStoredCall(row).call);
  }

  /** The first merge to succeed stands: a slower worker's result or failure is dropped. */
  async setOutcome(id: string, outcome: MergeOutcome): Promise<void> {
    await (
      await this.database.ready()
    )
      .updateTable('calls')
      .set({ merge_state: outcome.state, merge_json: JSON.stringify(outcome) })
      .where('id', '=', id)
      .where((eb) => eb.or([eb('merge_state', 'is', null), eb('merge_state', '=', 'failed')]))
      .execute();
  }

  /** Puts a recording that is in the given state back to `merging`. */
  async clearOutcome(id: string, state: MergeOutcome['state']): Promise<void> {
    await (
      await this.database.ready()
    )
      .updateTable('calls')
      .set({ merge_state: null, merge_json: null })
      .where('id', '=', id)
      .where('merge_state', '=', state)
      .where(UNSEALED)
      .execute();
  }

  async isMerged(id: string): Promise<boolean> {
    const db = await this.database.ready();
    const row = await db.selectFrom('calls').select('merge_state').where('id', '=', id).executeTakeFirst();
    return row?.merge_state === 'ready' || row?.merge_state === 'absent';
  }

  /** A PBX's calls that have been merged and are not yet sealed. */
  async merged(pbx: string): Promise<Map<string, Merged>> {
    const rows = await (
      await this.#unsealed()
    )
      .select('merge_json')
      .where('pbx', '=', pbx)
      .where('merge_state', 'in', ['ready', 'absent'])
      .execute();
    return new Map(rows.map((row) => [row.id, JSON.parse(row.merge_json ?? '') as Merged]));
  }

  async unsealedIds(pbx: string): Promise<string[]> {
    return (await (await this.#unsealed()).where('pbx', '=', pbx).execute()).map(({ id }) => id);
  }

  async failedIds(): Promise<string[]> {
    return (await (await this.#unsealed()).where('merge_state', '=', 'failed').execute()).map(({ id }) => id);
  }

  /** Resolves to those that are sealed now. A call that has not been merged never is. */
  async seal(ids: readonly string[]): Promise<string[]> {
    const sealed = [];
    for (const batch of batches(ids)) {
      const rows = await (
        await this.database.ready()
      )
        .updateTable('calls')
        .set({ sealed: 1 })
        .where('id', 'in', batch)
        .where('merge_state', 'in', ['ready', 'absent'])
        .returning('id')
        .execute();
      sealed.push(...rows.map(({ id }) => id));
    }
    return sealed;
  }

  async #unsealed() {
    return (await this.database.ready()).selectFrom('calls').select('id').where(UNSEALED);
  }
}

/** Resolves to the ids that were written. */
async function upsertCalls(db: Kysely<Tables>, pbx: string, batch: Call[]): Promise<Set<string>> {
  const saved = await db
    .insertInto('calls')
    .values(batch.map((call) => callRow(pbx, call)))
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
          call_json: eb.ref('excluded.call_json'),
        }))
        .where(UNSEALED),
    )
    .returning('id')
    .execute();
  return new Set(saved.map(({ id }) => id));
}

async function replaceAttempts(db: Kysely<Tables>, calls: Call[]): Promise<void> {
  const ids = calls.map(({ id }) => id);
  if (ids.length > 0) await db.deleteFrom('attempts').where('call_id', 'in', ids).execute();
  for (const rows of batches(calls.flatMap(attemptRows)))
    await db.insertInto('attempts').values(rows).execute();
}
