import { isDeepStrictEqual } from 'node:util';
import { sql } from 'kysely';
import type { Call } from '../../calls/call.js';
import { includesTag } from '../../calls/model/tags.js';
import { batches } from '../batches.js';
import { updateKeys } from './lookups.js';
import { markStale } from './stale-rollups.js';
import { SHOWN, attemptRows, callRow, figureRows, parseCall, pauseRows, toStoredCall } from './rows.js';
import type { Db, Tables } from '../schema.js';

/** `call` is as the API now shows it, and `before` is what the PBX had stored until then. */
export type ChangeListener = (call: Call, before?: Call) => void;

export interface Change {
  call: Call;
  before?: Call;
}

/** Adds to the transaction that stores these changes, so that it happens once for each. */
export type ChangeWriter = (tx: Db, changes: Change[]) => Promise<void>;

/** Writes only what differs from the store: most updates leave the attempts alone, and many change nothing. */
export class CallWriter {
  /** Live calls as last written, which saves reading them back. */
  readonly #live = new Map<string, { call: Call; pbx: string }>();

  constructor(private readonly alsoWrite?: ChangeWriter) {}

  /** Resolves to the ids refused as finalized. */
  async write(db: Db, pbx: string, calls: Call[], onChange?: ChangeListener): Promise<string[]> {
    const rows = await read(
      db,
      calls.filter(({ id, state }) => state === 'ended' || !this.#live.has(id)),
    );
    const finalized = [];
    const changes: Change[] = [];
    for (const call of calls) {
      const row = rows.get(call.id);
      const old = row ? { call: parseCall(row.call_json), pbx: row.pbx } : this.#live.get(call.id);
      if (row?.sealed) finalized.push(call.id);
      else if (old?.pbx === pbx && isDeepStrictEqual(call, old.call)) continue;
      else changes.push({ call, before: old?.call });
      // A write that fails may yet have been committed.
      this.#live.delete(call.id);
    }

    if (changes.length === 0) return finalized;
    const written = await db.transaction().execute((tx) => this.#commit(tx, pbx, changes));
    for (const { call, before } of changes) {
      const shown = written.get(call.id);
      if (!shown) finalized.push(call.id);
      else onChange?.(shown, before);
      if (shown && call.state === 'live') this.#live.set(call.id, { call, pbx });
    }
    return finalized;
  }

  /** Resolves to the calls written, as the API shows them: one may have been finalized since it was read. */
  async #commit(tx: Db, pbx: string, changes: Change[]): Promise<Map<string, Call>> {
    const written = await upsert(
      tx,
      pbx,
      changes.map(({ call }) => call),
    );
    const accepted = changes.filter(({ call }) => written.has(call.id));
    const recounted = [
      ...(await replaceRows(tx, 'attempts', attemptRows, accepted)),
      ...(await replaceRows(tx, 'call_figures', figureRows, accepted)),
    ];
    await replaceRows(tx, 'pauses', pauseRows, accepted);
    await updateKeys(
      tx,
      accepted.map(({ call, before }) => {
        // The PBX knows nothing of them, and they have keys too.
        const attributes = written.get(call.id)?.attributes;
        return { call: { ...call, attributes }, before: before && { ...before, attributes } };
      }),
    );
    await markStale(
      tx,
      recounted.flatMap(({ call, before }) => (before ? [call, before] : call)),
    );
    for (const change of changes) await addTags(tx, change, written.get(change.call.id));
    const shown = changes.flatMap(({ call: { id }, before }) => {
      const call = written.get(id);
      return call ? { call, before } : [];
    });
    await this.alsoWrite?.(tx, shown);
    return written;
  }
}

async function read(db: Db, calls: Call[]) {
  const ids = calls.map(({ id }) => id);
  const query = db.selectFrom('calls').select(['id', 'sealed', 'pbx', 'call_json']).where('id', 'in', ids);
  return new Map((ids.length > 0 ? await query.execute() : []).map((row) => [row.id, row]));
}

/** Resolves to the changes that made a difference to the table. */
async function replaceRows(
  tx: Db,
  table: 'attempts' | 'call_figures' | 'pauses',
  rowsOf: (call: Call) => Tables[typeof table][],
  changes: Change[],
): Promise<Change[]> {
  const differing = changes.filter(
    ({ call, before }) => !isDeepStrictEqual(rowsOf(call), before ? rowsOf(before) : []),
  );
  const outdated = differing.flatMap(({ before }) => (before && rowsOf(before).length > 0 ? before.id : []));
  if (outdated.length > 0) await tx.deleteFrom(table).where('call_id', 'in', outdated).execute();
  for (const rows of batches(differing.flatMap(({ call }) => rowsOf(call))))
    await tx.insertInto(table).values(rows).execute();
  return differing;
}

/** Only those that are new from the PBX, so that one which the API has removed stays away. */
async function addTags(tx: Db, { call, before }: Change, shown: Call | undefined): Promise<void> {
  const added =
    call.tags?.filter((tag) => !includesTag(before?.tags, tag) && !includesTag(shown?.tags, tag)) ?? [];
  if (!shown || added.length === 0) return;
  const rows = added.map((tag) => ({ call_id: call.id, tag }));
  await tx
    .insertInto('tags')
    .values(rows)
    .onConflict((conflict) => conflict.doNothing())
    .execute();
  shown.tags = [...(shown.tags ?? []), ...added].sort();
}

async function upsert(db: Db, pbx: string, calls: Call[]): Promise<Map<string, Call>> {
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
          talk_ms: eb.ref('excluded.talk_ms'),
          paused: eb.ref('excluded.paused'),
          agents: eb.ref('excluded.agents'),
          search_text: sql<string>`excluded.search_text || calls.attributes_text`,
        }))
        .where('calls.sealed', '=', 0),
    )
    .returning(['id', ...SHOWN])
    .execute();
  return new Map(written.map((row) => [row.id, toStoredCall(row).call]));
}
