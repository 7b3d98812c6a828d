import { type RawBuilder, sql } from 'kysely';
import type { Outcome } from '../../calls/attempt.js';
import type { Call, Recording } from '../../calls/call.js';
import { searchable } from './rows.js';
import type { Engine } from '../schema.js';

/** A call's place in the order of listing. */
export interface Position {
  startedAt: number;
  id: string;
}

export const positionOf = ({ startedAt, id }: Call): Position => ({ startedAt: Date.parse(startedAt), id });

export interface AttemptFilter {
  state?: Call['state'];
  direction?: Call['direction'];
  /** The caller's or the dialled number. */
  number?: string;
  /** The start of the dialled number. */
  prefix?: string;
  /** Given together, these three must hold for the same attempt. */
  endpoint?: string;
  sipCode?: number;
  outcome?: Outcome;
  tag?: string;
  /** On the start of the call, in epoch milliseconds. `until` is exclusive. */
  since?: number;
  until?: number;
}

export interface CallFilter extends AttemptFilter {
  recordingState?: Recording['state'];
  before?: Position;
}

export type Sql = RawBuilder<unknown>;

/** A condition, or what `filter && condition` gives without the filter. */
type Term = Sql | undefined | false | '' | 0;

export function allOf(...terms: Term[]): Sql {
  const given = terms.filter((term) => typeof term === 'object');
  return given.length > 0 ? sql.join(given, sql` and `) : sql`1 = 1`;
}

/** SQLite keeps no statistics unless asked, and would guess. PostgreSQL has them, and takes no hints. */
export const through = (engine: Engine, table: string, index: string): Sql =>
  sql.raw(engine === 'sqlite' ? `${table} indexed by ${index}` : table);

/** For the columns that an attempt shares with its call. */
export function partyTerms({ direction, number, prefix }: AttemptFilter): Sql {
  const start = prefix && searchable(prefix);
  return allOf(
    direction && sql`direction = ${direction}`,
    number && sql`(from_number = ${searchable(number)} or to_number = ${searchable(number)})`,
    start && sql`substr(to_number, 1, ${sql.lit(Array.from(start).length)}) = ${start}`,
  );
}

/** The offset keeps either planner from turning a look-up for each row into a join of two whole tables. */
export const exists = (rows: Sql): Sql => sql`exists (select 1 from ${rows} limit 1 offset 0)`;

/** `id` names its table too, since tags has a call_id of its own. */
export const tagTerm = ({ tag }: AttemptFilter, id: Sql): Sql =>
  allOf(tag && exists(sql`tags where tags.call_id = ${id} and tag = ${tag}`));

export function attemptTerms({ endpoint, sipCode, outcome }: AttemptFilter): Sql {
  return allOf(
    endpoint && sql`endpoint = ${searchable(endpoint)}`,
    sipCode && sql`sip_code = ${sipCode}`,
    outcome && sql`outcome = ${outcome}`,
  );
}

export function periodTerms({ since, until, before }: CallFilter, id: Sql): Sql {
  return allOf(
    since !== undefined && sql`started_at >= ${since}`,
    // One upper bound, or SQLite may seek to the later one and read its way down to the other.
    before && before.startedAt < (until ?? Infinity)
      ? sql`(started_at, ${id}) < (${before.startedAt}, ${before.id})`
      : until !== undefined && sql`started_at < ${until}`,
  );
}

const isCapturing = (state?: Recording['state']) =>
  state === 'recording' || state === 'paused' || state === 'stopped';

const mergeTerm = (state?: Recording['state']): Sql =>
  state === 'merging' ? sql`merge_state is null` : sql`merge_state = ${state}`;

/** The states are literals, or the planner could not use the partial index. */
export function callTerms({ state, recordingState }: CallFilter): Sql {
  const recording = isCapturing(recordingState)
    ? sql`state = 'live' and capture_state = ${recordingState}`
    : sql`state = 'ended' and ${mergeTerm(recordingState)}`;
  return allOf(state && sql`state = ${sql.lit(state)}`, recordingState && recording);
}
