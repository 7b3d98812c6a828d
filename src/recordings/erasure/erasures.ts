import type { EventLog } from '../../audit/event-log.js';
import { batches } from '../../db/batches.js';
import type { CallStore } from '../../db/calls/store.js';
import { sha256 } from '../../lib/digest.js';
import { reasonWithoutPath } from '../../lib/errors.js';
import { backOffMs } from '../../lib/time.js';
import type { CallEraser } from '../erase.js';
import { RecordingError, underHold } from '../errors.js';
import { requireExpected } from '../expected.js';
import type { ErasedList } from './erased-list.js';
import { type Found, type SearchDeps, findCalls, whyNotOnePerson } from './search.js';

export interface ErasuresDeps extends SearchDeps {
  store: CallStore;
  callEraser: CallEraser;
  erasedList: ErasedList;
  eventLog: EventLog;
}

export interface ErasureRequest {
  number: string;
  dryRun: boolean;
  /** Calls among the possible ones that a person has found to be the number's. */
  include?: string[];
  expected?: number;
  fingerprint?: string;
}

/** Call ids. `unfinished` ones will be erased without another request, and `reasons` says what each waits for. */
type Outcome = Record<'erased' | 'held' | 'unfinished', string[]> & { reasons: Record<string, string> };

export interface Erasure extends Outcome {
  /** Calls that may be this person's, and were not erased. */
  possible: string[];
  /** Nothing is held, unfinished or possible. */
  complete: boolean;
  /** How many calls are erased, held or unfinished, which is what `expected` must be. */
  matched: number;
  /** Why the erasure is refused without `expected`. */
  warning: string | null;
  /** It changes when the calls that match do, or their holds. */
  fingerprint: string;
  /** How many calls have the number in each spelling. */
  spellings: Record<string, number>;
  /** How each possible call has it. */
  possibleAs: Record<string, string>;
}

const NOT_READY = 'The call is live, or its MP3 is being made.';
const AT_ONCE = 25;
const MAX_BACK_OFF_MS = 30_000;

/** Erases the calls of a person who asks to be forgotten. Each is noted first, so that what cannot be done now is done later. */
export class Erasures {
  constructor(private readonly deps: ErasuresDeps) {}

  async request(request: ErasureRequest, actor: string): Promise<Erasure> {
    const { number, dryRun, include = [] } = request;
    const found = await findCalls(this.deps, number);
    const isMatched = ({ match, call }: Found) => match === 'same' || include.includes(call.id);
    const [matched, possible] = [found.filter(isMatched), found.filter((each) => !isMatched(each))];
    const summary = {
      matched: matched.length,
      warning: whyNotOnePerson(number, matched),
      fingerprint: sha256(matched.map(({ call }) => `${call.id} ${Boolean(call.hold)}`).join()),
    };
    requireConfirmed(request, summary);

    const outcome: Outcome = { erased: [], held: [], unfinished: [], reasons: {} };
    const wanted = matched.flatMap(({ call }) => (call.hold ? [] : call.id));
    if (!dryRun) await this.#note(wanted, actor);
    for (const { call, isMerging } of matched) {
      if (call.hold) outcome.held.push(call.id);
      else if (!dryRun) await this.#attempt(call.id, actor, outcome);
      else if (call.state === 'live' || isMerging) postpone(outcome, call.id, NOT_READY);
      else outcome.erased.push(call.id);
    }
    if (!dryRun) await this.#auditRefusals(outcome.held, actor);
    // A repeated request must not succeed while the first one's rows are still in the write-ahead log.
    if (!dryRun) await this.deps.database.dropOldPages();

    const spellings = new Map<string, number>();
    for (const each of matched.flatMap((own) => own.spellings))
      spellings.set(each, (spellings.get(each) ?? 0) + 1);
    return {
      ...outcome,
      ...summary,
      possible: possible.map(({ call }) => call.id),
      complete: outcome.erased.length === found.length,
      spellings: Object.fromEntries(spellings),
      possibleAs: Object.fromEntries(possible.map((each) => [each.call.id, each.spellings.join(', ')])),
    };
  }

  /** Tries some unfinished erasures again, and resolves to the calls that it erased. A held call waits for its release. */
  async finishSome(): Promise<string[]> {
    const db = await this.deps.database.ready();
    const due = await db
      .selectFrom('erasures')
      .innerJoin('calls', 'calls.id', 'call_id')
      .select(['call_id', 'actor', 'failures'])
      .where('due_at', '<=', Date.now())
      .orderBy('due_at')
      .limit(AT_ONCE)
      .execute();
    const outcome: Outcome = { erased: [], held: [], unfinished: [], reasons: {} };
    for (const { call_id, actor, failures } of due) {
      const later = { failures: failures + 1, due_at: Date.now() + backOffMs(failures + 1, MAX_BACK_OFF_MS) };
      await db.updateTable('erasures').set(later).where('call_id', '=', call_id).execute();
      await this.#attempt(call_id, actor, outcome);
    }
    return outcome.erased;
  }

  /** Erases the calls that a restore has brought back. */
  async repeat(actor: string): Promise<Outcome> {
    const ids = await this.deps.erasedList.restored(await this.deps.database.ready());
    await this.#schedule(ids, actor);
    const outcome: Outcome = { erased: [], held: [], unfinished: [], reasons: {} };
    for (const id of ids) await this.#attempt(id, actor, outcome);
    await this.deps.database.dropOldPages();
    return outcome;
  }

  async #auditRefusals(held: string[], actor: string): Promise<void> {
    const { database, eventLog } = this.deps;
    const detail = { code: 'under_hold', method: 'POST', path: '/v1/erasures' };
    for (const ids of batches(held)) {
      const refusals = ids.map((callId) => ({ action: 'refuse' as const, actor, callId, detail }));
      await (await database.ready()).transaction().execute((tx) => eventLog.write(tx, refusals));
    }
  }

  async #note(ids: string[], actor: string): Promise<void> {
    await this.deps.erasedList.add(ids).catch((cause: unknown) => {
      const why = `Nothing was erased, since DATA_DIR/erased-calls cannot be written: ${reasonWithoutPath(cause)}.`;
      throw new RecordingError('storage_unavailable', why, { cause });
    });
    await this.#schedule(ids, actor);
  }

  async #schedule(ids: string[], actor: string): Promise<void> {
    const db = await this.deps.database.ready();
    for (const batch of batches(ids)) {
      const rows = batch.map((call_id) => ({ call_id, actor, failures: 0, due_at: Date.now() + 1000 }));
      await db
        .insertInto('erasures')
        .values(rows)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    }
  }

  async #attempt(id: string, actor: string, outcome: Outcome): Promise<void> {
    const { store, spool, callEraser } = this.deps;
    const isSpooled = spool?.has(id);
    const call = (await store.get(id))?.call;
    try {
      if (call?.hold) throw underHold();
      if (call ? call.state === 'live' || call.recording.state === 'merging' : isSpooled)
        throw new RecordingError('recording_not_ready', NOT_READY);
      if (call) await callEraser.erase(call, actor);
      outcome.erased.push(id);
    } catch (error) {
      if (!(error instanceof RecordingError)) throw error;
      if (error.code === 'call_not_found') outcome.erased.push(id);
      else if (error.code === 'under_hold') outcome.held.push(id);
      else postpone(outcome, id, error.message);
    }
  }
}

function postpone({ unfinished, reasons }: Outcome, id: string, reason: string): void {
  unfinished.push(id);
  reasons[id] = reason;
}

function requireConfirmed(
  request: ErasureRequest,
  { matched, warning, fingerprint }: Pick<Erasure, 'matched' | 'warning' | 'fingerprint'>,
): void {
  const { expected, dryRun } = request;
  const refusal = (why: string) => new RecordingError('unexpected_count', `${why} Nothing was erased.`);
  requireExpected(expected, matched);
  if ((request.fingerprint ?? fingerprint) !== fingerprint)
    throw refusal('The calls or their holds have changed since the preview.');
  if (warning && expected === undefined && !dryRun)
    throw refusal(`${warning} To erase its calls, send "expected": ${matched}.`);
}
