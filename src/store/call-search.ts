import { type ExpressionBuilder, sql } from 'kysely';
import type { Call } from '../calls/call.js';
import { searchable } from './call-rows.js';
import type { Tables } from './schema.js';

/** A call's place in the order of listing. */
export interface Position {
  startedAt: number;
  id: string;
}

export interface CallFilter {
  state?: Call['state'];
  direction?: Call['direction'];
  /** The caller's or the dialled number. */
  number?: string;
  /** Given together, these two must hold for the same attempt. */
  endpoint?: string;
  sipCode?: number;
  /** Calls carry no tags, so this matches none. */
  tag?: string;
  /** On the start of the call, in epoch milliseconds. `until` is exclusive. */
  since?: number;
  until?: number;
  before?: Position;
}

export function matching(filter: CallFilter) {
  const { state, direction, number, endpoint, sipCode, tag, since, until, before } = filter;
  return (eb: ExpressionBuilder<Tables, 'calls'>) => {
    const terms = [];
    // A literal, or the planner could not use the partial index.
    if (state) terms.push(eb('state', '=', sql.lit(state)));
    if (direction) terms.push(eb('direction', '=', direction));
    if (number) terms.push(eb.or({ from_number: searchable(number), to_number: searchable(number) }));
    if (tag) terms.push(sql<boolean>`1 = 0`);
    if (since !== undefined) terms.push(eb('started_at', '>=', since));
    if (until !== undefined) terms.push(eb('started_at', '<', until));
    if (before) terms.push(sql<boolean>`(started_at, id) < (${before.startedAt}, ${before.id})`);
    if (endpoint || sipCode) {
      let attempts = eb.selectFrom('attempts').select('call_id').whereRef('call_id', '=', 'calls.id');
      if (endpoint) attempts = attempts.where('endpoint', '=', searchable(endpoint));
      if (sipCode) attempts = attempts.where('sip_code', '=', sipCode);
      terms.push(eb.exists(attempts));
    }
    return eb.and(terms);
  };
}
