import { hash } from 'node:crypto';
import { sql } from 'kysely';
import type { Call } from '../../calls/call.js';
import { pairsOf } from '../../calls/model/attributes.js';
import { batches } from '../batches.js';
import type { Db } from '../schema.js';
import { tailOf } from '../../numbers/matching.js';
import { numbersOf } from './numbers.js';
import { searchable } from './search-text.js';

/** What a call can be looked up by, the most telling first. A new entry needs a migration that adds the stored calls' keys. */
export const LOOKUPS = {
  uniqueid: ({ pbx }) => pbx.uniqueids,
  linkedid: ({ pbx }) => [pbx.linkedid],
  sipCallId: ({ pbx }) => pbx.sipCallIds,
  attribute: ({ attributes }) => pairsOf(attributes, ':'),
  number: ({ from, to }) => [from.number, to.number],
  agent: ({ agents }) => agents,
  queue: ({ queues }) => queues,
  endpoint: ({ attempts }) => attempts.map(({ endpoint }) => endpoint),
} satisfies Record<string, (call: Call) => string[]>;

export type Lookup = keyof typeof LOOKUPS;

export const LOOKUP_NAMES = Object.keys(LOOKUPS) as Lookup[];

/** 52 bits of a hash, which take a fraction of the space of a Call-ID. Among a billion keys, one search in millions meets a twin. */
export function keyOf(lookup: Lookup | 'tail' | 'lowerAgent' | 'lowerAttribute', value: string): number {
  // A linked id is some leg's unique id, so the two share their keys.
  const kind = lookup === 'linkedid' ? 'uniqueid' : lookup;
  return parseInt(hash('sha1', `${kind} ${searchable(value)}`).slice(0, 13), 16);
}

/** For the last digits of a number, wherever in a call it is. */
export const tailKeyOf = (number: string) => keyOf('tail', tailOf(number));

/** The key of an agent's name as it is stays apart, since a token's limits mind letter case. */
const lowerAgentKeyOf = (agent: string) => keyOf('lowerAgent', agent.toLowerCase());

/** A call has one of these if it has the agent in any letter case. */
export const agentKeysOf = (agent: string) => [keyOf('agent', agent.toLowerCase()), lowerAgentKeyOf(agent)];

/** For the search box, which takes KEY=VALUE or KEY:VALUE in any letter case. The filter minds the case, as ids may. */
export const lowerAttributeKeyOf = (pair: string) =>
  keyOf('lowerAttribute', pair.toLowerCase().replace(/ *[=:] */, '='));

export function keysOf(call: Call): number[] {
  const keys = LOOKUP_NAMES.flatMap((name) =>
    LOOKUPS[name](call).flatMap((value) => (value ? keyOf(name, value) : [])),
  );
  const lowered = [
    ...call.agents.filter((agent) => agent !== agent.toLowerCase()).map(lowerAgentKeyOf),
    ...pairsOf(call.attributes).map(lowerAttributeKeyOf),
  ];
  return [...new Set([...keys, ...lowered, ...numbersOf(call).map(({ number }) => tailKeyOf(number))])];
}

export async function callIdsWithKeys(db: Db, keys: number[]): Promise<string[]> {
  const serials = db.selectFrom('call_keys').select('serial').where('key', 'in', keys);
  return (await db.selectFrom('calls').select('id').where('serial', 'in', serials).execute()).map(
    ({ id }) => id,
  );
}

/** For calls whose rows are there. A key that a call has already is passed over. */
export async function addKeys(db: Db, calls: Call[]): Promise<void> {
  const rows = calls.flatMap((call) => keysOf(call).map((key) => sql`(cast(${key} as bigint), ${call.id})`));
  for (const batch of batches(rows, 200)) {
    await sql`insert into call_keys select column1, started_at, serial from (values ${sql.join(batch)}) given
      cross join calls where calls.id = column2 on conflict do nothing`.execute(db);
  }
}

/** `call` is as it was when its keys were added. */
export async function removeKeys(db: Db, call: Call, keys = keysOf(call)): Promise<void> {
  if (keys.length === 0) return;
  await db
    .deleteFrom('call_keys')
    .where('key', 'in', keys)
    .where('started_at', '=', Date.parse(call.startedAt))
    .where('serial', '=', db.selectFrom('calls').select('serial').where('id', '=', call.id))
    .execute();
}

export async function updateKeys(tx: Db, changes: { call: Call; before?: Call }[]): Promise<void> {
  const grown = [];
  for (const { call, before } of changes) {
    const [keys, old] = [keysOf(call), before ? keysOf(before) : []];
    // A key's row holds the call's time.
    const kept = before?.startedAt === call.startedAt ? old.filter((key) => keys.includes(key)) : [];
    if (before)
      await removeKeys(
        tx,
        before,
        old.filter((key) => !kept.includes(key)),
      );
    if (kept.length < keys.length) grown.push(call);
  }
  await addKeys(tx, grown);
}
