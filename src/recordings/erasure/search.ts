import { setImmediate } from 'node:timers/promises';
import { type Call, describeCall } from '../../calls/call.js';
import { callIdsWithKeys, keyOf, tailKeyOf } from '../../db/calls/lookups.js';
import { type HeldNumber, numbersOf } from '../../db/calls/numbers.js';
import { SHOWN, toStoredCall } from '../../db/calls/rows.js';
import { batches } from '../../db/batches.js';
import type { Database } from '../../db/database.js';
import { DAY_MS } from '../../lib/time.js';
import { WHOLE_DIGITS, digitsOf, plainText } from '../../numbers/in-text.js';
import { type Match, NumberMatcher, isWithheld, tailOf, typedNumbers } from '../../numbers/matching.js';
import type { Country } from '../../numbers/spellings.js';
import type { Spool } from '../../spool/spool.js';

export interface SearchDeps {
  database: Database;
  /** A command has none. */
  spool?: Pick<Spool, 'ids' | 'has' | 'read'>;
  country?: Country;
}

export interface Found {
  call: Pick<Call, 'id' | 'direction' | 'from' | 'to' | 'state' | 'hold'>;
  isMerging: boolean;
  isImported: boolean;
  match: Match;
  /** How the call has the number. */
  spellings: string[];
  /** Which of the call's two ends have it. */
  isFrom: boolean;
  isTo: boolean;
}

/** How many different parties show that a number is not one person's. */
const MANY = { callers: 2, customers: 5, parties: 10 };

/** The calls that have a number, or may have it, newest first. Those that are only in the spool are among them. */
export async function findCalls({ database, spool, country }: SearchDeps, text: string): Promise<Found[]> {
  const [number] = typedNumbers(text);
  const matcher = number === undefined ? undefined : new NumberMatcher(number, country);
  const exact = [...new Set([text, plainText(text), number ?? text])].filter(Boolean);
  const found = new Map<string, Found>();

  // The spool comes first, since a call leaves it only after it is stored.
  for (const id of spool?.ids() ?? []) {
    const own = spool && judgeSpooled(spool, id, exact, matcher);
    if (own) found.set(id, own);
    await setImmediate();
  }
  const db = await database.reader();
  const keys = [...exact.map((each) => keyOf('number', each)), ...(matcher?.tails() ?? []).map(tailKeyOf)];
  for (const ids of batches([...new Set([...found.keys(), ...(await callIdsWithKeys(db, keys))])])) {
    for (const row of await db.selectFrom('calls').select(SHOWN).where('id', 'in', ids).execute()) {
      const { call } = toStoredCall(row);
      // The index holds hashes, and nothing is erased on the word of a hash.
      const [stored, spooled] = [judge(call, exact, matcher), found.get(call.id)];
      const own = stored?.match === 'same' ? stored : (spooled ?? stored);
      if (own) found.set(call.id, { ...own, ...factsOf(call) });
    }
  }
  return [...found.values()].sort((a, b) => (a.call.id < b.call.id ? 1 : -1));
}

const factsOf = ({ id, direction, from, to, state, hold, recording, imported }: Call) => ({
  call: { id, direction, from, to, state, hold },
  isMerging: recording.state === 'merging',
  isImported: imported !== undefined,
});

function judgeSpooled(
  spool: Pick<Spool, 'read'>,
  id: string,
  exact: string[],
  matcher?: NumberMatcher,
): Found | undefined {
  try {
    return judge(describeCall(spool.read(id)), exact, matcher);
  } catch {
    // It may be anybody's, and must not stop the erasure of the rest.
    const unknown = factsOf(describeCall({ id, facts: [], steps: [] }));
    return {
      ...unknown,
      match: 'possible',
      spellings: ['a journal that cannot be read'],
      isFrom: false,
      isTo: false,
    };
  }
}

function judge(call: Call, exact: string[], matcher?: NumberMatcher): Found | undefined {
  const texts = { same: new Set<string>(), possible: new Set<string>() };
  for (const { number } of [call.from, call.to]) if (exact.includes(number)) texts.same.add(number);
  for (const held of numbersOf(call)) {
    const match = matcher?.match(held.number, held.place !== 'caller');
    // An attribute may be an order number that looks the same, or the number of somebody who was not on the call.
    const isDoubtful = held.place === 'attribute' || mayBeItsTime(held, call);
    if (match) texts[isDoubtful ? 'possible' : match].add(held.text);
  }
  const match = texts.same.size > 0 ? 'same' : 'possible';
  const own = texts[match];
  if (own.size === 0) return undefined;
  const ends = { isFrom: own.has(call.from.number), isTo: own.has(call.to.number) };
  return { ...factsOf(call), ...ends, match, spellings: [...own] };
}

/** Seconds since 1970 have ten digits, as many numbers do. */
const mayBeItsTime = ({ place, number }: HeldNumber, { startedAt }: Call) =>
  place === 'file' && /^1\d{9}$/.test(number) && Number(number) * 1000 < Date.parse(startedAt) + DAY_MS;

/** Why these calls seem to be those of many people, if they do. */
export function whyNotOnePerson(text: string, found: Found[]): string | null {
  if (found.length > 0 && isWithheld(text))
    return 'This is not a phone number, and many people may have called as it.';
  const others = { callers: new Set<string>(), customers: new Set<string>(), parties: new Set<string>() };
  for (const { call, isFrom, isTo, isImported } of found) {
    const isInbound = call.direction === 'inbound';
    const ends = [
      { number: call.from.number, isOwn: isFrom, isOutside: isInbound },
      { number: call.to.number, isOwn: isTo, isOutside: !isInbound },
    ];
    for (const { number, isOwn, isOutside } of ends) {
      // A file's name need not give both ends.
      if (isOwn || (isImported && !number)) continue;
      const party = isWithheld(number) ? call.id : tailOf(number);
      if (digitsOf(number).length >= WHOLE_DIGITS) others.parties.add(party);
      if (isOutside) others.customers.add(party);
      if (isOutside && isInbound && isTo && !isImported) others.callers.add(party);
    }
  }
  const kind = (['customers', 'callers', 'parties'] as const).find((each) => others[each].size >= MANY[each]);
  return kind
    ? `This seems to be one of your own numbers: its calls are with ${others[kind].size} different parties.`
    : null;
}
