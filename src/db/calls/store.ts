import { sql } from 'kysely';
import type { Call } from '../../calls/call.js';
import type { TranscriptPolicy } from '../../calls/model/scan.js';
import { batches } from '../batches.js';
import { type CallFilter, positionOf } from './filter.js';
import {
  MERGED_STATES,
  type MergeOutcome,
  SHOWN,
  type StoredCall,
  outcomeColumns,
  scanColumns,
  toStoredCall,
} from './rows.js';
import { requestScans, waitingColumns } from './scans.js';
import { searchCalls, searchIds } from './search.js';
import { CallWriter, type ChangeListener, type ChangeWriter } from './writer.js';
import type { Database } from '../database.js';

const PAGE = 100;
const NOT_FINALIZED = sql<boolean>`calls.sealed = 0`;

/** The calls, on either database. A write is durable once it resolves, and none of these changes a finalized call. */
export class CallStore {
  readonly #writer: CallWriter;

  constructor(
    private readonly database: Database,
    alsoWrite?: ChangeWriter,
  ) {
    this.#writer = new CallWriter(alsoWrite);
  }

  /** Stores what the PBX knows, and leaves what a merge found. Resolves to the ids refused as finalized. */
  async save(pbx: string, calls: readonly Call[], onChange?: ChangeListener): Promise<string[]> {
    const db = await this.database.ready();
    const finalized = [];
    for (const batch of batches(calls))
      finalized.push(...(await this.#writer.write(db, pbx, batch, onChange)));
    return finalized;
  }

  async get(id: string): Promise<StoredCall | undefined> {
    const db = await this.database.ready();
    const row = await db.selectFrom('calls').select(SHOWN).where('id', '=', id).executeTakeFirst();
    return row && toStoredCall(row);
  }

  /** Newest first, unless the filter says otherwise. */
  list(filter: CallFilter, limit: number): Promise<Call[]> {
    return searchCalls(this.database, filter, limit);
  }

  /** As `list`, and reads none of the calls. */
  ids(filter: CallFilter, limit: number): Promise<string[]> {
    return searchIds(this.database, filter, limit);
  }

  /** Every match, newest first, a page at a time. */
  async *all(filter: CallFilter): AsyncGenerator<Call> {
    for (let page = await this.list(filter, PAGE); ;) {
      yield* page;
      const last = page[PAGE - 1];
      if (!last) return;
      page = await this.list({ ...filter, before: positionOf(last) }, PAGE);
    }
  }

  /** The first merge to succeed stands: a slower worker's result or failure is dropped. With `scan`, an MP3 waits for one. */
  async setOutcome(id: string, outcome: MergeOutcome, scan?: TranscriptPolicy): Promise<void> {
    await (
      await this.database.ready()
    )
      .updateTable('calls')
      .set({ ...outcomeColumns(outcome), ...(scan && outcome.state === 'ready' && waitingColumns(scan)) })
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
      .set({ ...outcomeColumns(null), ...scanColumns(null) })
      .where('id', '=', id)
      .where('merge_state', '=', state)
      .where(NOT_FINALIZED)
      .execute();
  }

  /** Does nothing unless the recording is ready, and has no scan or a failed one. */
  async requestScan(id: string, transcripts: TranscriptPolicy): Promise<void> {
    await requestScans(await this.database.ready(), [id], transcripts);
  }

  async isMerged(id: string): Promise<boolean> {
    const db = await this.database.ready();
    const row = await db.selectFrom('calls').select('merge_state').where('id', '=', id).executeTakeFirst();
    return MERGED_STATES.some((state) => state === row?.merge_state);
  }

  /** Some of a PBX's calls that have been merged and are not yet finalized. Sorting them would read them all. */
  async mergedIds(pbx: string, limit: number): Promise<string[]> {
    const merged = (await this.#unfinalized())
      .where('pbx', '=', pbx)
      .where('merge_state', 'in', MERGED_STATES);
    return (await merged.limit(limit).execute()).map(({ id }) => id);
  }

  /** A call whose merge has neither succeeded nor failed is left out. */
  async outcomes(ids: readonly string[]): Promise<Map<string, MergeOutcome>> {
    const db = await this.database.ready();
    const outcomes = new Map<string, MergeOutcome>();
    for (const batch of batches(ids)) {
      const rows = await db
        .selectFrom('calls')
        .select(['id', 'merge_json'])
        .where('id', 'in', batch)
        .execute();
      for (const { id, merge_json } of rows)
        if (merge_json) outcomes.set(id, JSON.parse(merge_json) as MergeOutcome);
    }
    return outcomes;
  }

  async unfinalizedIds(pbx: string): Promise<string[]> {
    return (await (await this.#unfinalized()).where('pbx', '=', pbx).execute()).map(({ id }) => id);
  }

  async failedIds(): Promise<string[]> {
    return (await (await this.#unfinalized()).where('merge_state', '=', 'failed').execute()).map(
      ({ id }) => id,
    );
  }

  /** Resolves to those that are finalized now. A call that has not been merged never is. */
  async finalize(ids: readonly string[]): Promise<string[]> {
    const finalized = [];
    for (const batch of batches(ids)) {
      const rows = await (
        await this.database.ready()
      )
        .updateTable('calls')
        .set({ sealed: 1 })
        .where('id', 'in', batch)
        .where('merge_state', 'in', MERGED_STATES)
        .returning('id')
        .execute();
      finalized.push(...rows.map(({ id }) => id));
    }
    return finalized;
  }

  async #unfinalized() {
    return (await this.database.ready()).selectFrom('calls').select('id').where(NOT_FINALIZED);
  }
}
