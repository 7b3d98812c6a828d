import { sql } from 'kysely';
import type { Call } from '../calls/call.js';
import { idPrefixAt } from '../calls/model/record.js';
import type { Trunks } from '../calls/model/trunks.js';
import { through } from '../db/calls/filter.js';
import { parseCall } from '../db/calls/rows.js';
import type { Readable } from '../db/database.js';
import type { Tables } from '../db/schema.js';
import { lastDigitsOf } from './cell-values.js';

const PAGE = 500;

/** From the best news to the worst. */
export const OUTCOMES = [
  ...(['recorded', 'deleted', 'erased', 'excluded'] as const),
  ...(['unfinished', 'failed', 'absent', 'missed', 'not-in-archive'] as const),
] as const;
export type Outcome = (typeof OUTCOMES)[number];

/** A leg of a stored call that was on a trunk. It can stand for only one of the CDR's channels. */
export interface TrunkLeg {
  /** Null if it is not known. */
  endpoint: string | null;
  from: number;
  to: number;
  /** A channel that began after this is another party's. */
  answeredAt?: number;
  isTaken?: boolean;
}

export interface ArchivedCall {
  id: string;
  outcome: Outcome;
  from: number;
  to: number;
  legs: TrunkLeg[];
  /** The CDR's channels that have been matched with it. */
  channels: Set<string>;
  /** The last digits of the outside party's number. */
  digits: string;
  /** An erased call has none. */
  details?: Call;
}

export const outsideNumberOf = ({ direction, from, to }: Call) =>
  (direction === 'inbound' ? from : to).number;

/** The calls that began in a period, a page at a time. */
export async function* archivedCalls(
  database: Readable,
  trunks: Trunks,
  since: number,
  until: number,
): AsyncGenerator<ArchivedCall[]> {
  const db = await database.reader();
  for (let last = { started_at: since, id: '' }; ;) {
    const { rows } = await sql<Pick<Tables['calls'], 'id' | 'started_at' | 'call_json' | 'merge_state'>>`
      select id, started_at, call_json, merge_state from ${through(database.engine, 'calls', 'calls_by_time')}
      where started_at >= ${last.started_at} and started_at < ${until}
        and (started_at > ${last.started_at} or id > ${last.id})
      order by started_at, id limit ${PAGE}`.execute(db);
    yield rows.map((row) => toArchived(parseCall(row.call_json), row.merge_state, trunks));
    const next = rows[PAGE - 1];
    if (!next) break;
    last = next;
  }

  // Of an erased call, only its id in the audit log is left. That begins with its time.
  for (let after = idPrefixAt(since); ;) {
    const { rows } = await sql<{ id: string }>`
      select distinct call_id as id from ${through(database.engine, 'audit', 'audit_by_call')}
      where call_id > ${after} and call_id < ${idPrefixAt(until)} and action = 'delete'
        and not exists (select 1 from calls where calls.id = audit.call_id)
      order by call_id limit ${PAGE}`.execute(db);
    yield rows.map(({ id }) => toErased(id));
    const next = rows[PAGE - 1];
    if (!next) break;
    after = next.id;
  }
}

function toErased(id: string): ArchivedCall {
  const at = Date.parse(id.replace(/^(\d{4})(\d\d)(\d\dT\d\d)(\d\d)(\d\dZ).*/, '$1-$2-$3:$4:$5'));
  const span = { from: at, to: at };
  return {
    id,
    outcome: 'erased',
    ...span,
    legs: [{ endpoint: null, ...span }],
    channels: new Set(),
    digits: '',
  };
}

function toArchived(call: Call, merged: Tables['calls']['merge_state'], trunks: Trunks): ArchivedCall {
  const [from, to] = [Date.parse(call.startedAt), call.endedAt ? Date.parse(call.endedAt) : Date.now()];
  const isTrunk = (endpoint: string) => trunks.carry(`PJSIP/${endpoint}-0`);
  const dialled = call.attempts
    .filter(
      ({ outcome, technology, endpoint }) =>
        outcome === 'answered' && technology !== 'Local' && isTrunk(endpoint),
    )
    .map(({ endpoint, startedAt, endedAt }) => ({
      endpoint,
      from: Date.parse(startedAt),
      to: endedAt ? Date.parse(endedAt) : to,
    }));
  // A caller is no attempt. Nor is a customer who was originated, or dialled behind a Local channel with no routine.
  const answeredAt = call.answeredAt ? Date.parse(call.answeredAt) : Infinity;
  const hasDialledOutside = call.direction === 'outbound' && dialled.some((leg) => leg.from <= answeredAt);
  // The trunk of a call that an earlier release stored is a guess.
  const trunk = call.trunk && isTrunk(call.trunk) ? call.trunk : null;
  return {
    id: call.id,
    outcome: outcomeOf(call, merged),
    from,
    to,
    legs:
      hasDialledOutside || !call.answeredAt
        ? dialled
        : [{ endpoint: trunk, from, to, answeredAt }, ...dialled],
    channels: new Set(),
    digits: lastDigitsOf(outsideNumberOf(call)),
    details: call,
  };
}

function outcomeOf({ state, recording }: Call, merged: Tables['calls']['merge_state']): Outcome {
  if (recording.missed) return 'missed';
  if (state === 'ended' && merged === 'ready') return 'recorded';
  if (merged === 'deleted') return merged;
  if (recording.excluded) return 'excluded';
  return merged === 'absent' || merged === 'failed' ? merged : 'unfinished';
}
