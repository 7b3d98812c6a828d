import { hash } from 'node:crypto';
import { sql } from 'kysely';
import { pagesOfCalls, unpack } from './packed-calls.js';
import type { Transaction } from './statement.js';

// This file repeats code from src/db/calls and src/numbers as it was at schema 10. Do not bring it up to date.

type Actor = { actor?: string } | null;

/** A call as it was stored up to schema 9. */
interface OldCall {
  from: { number: string; name: string };
  to: { number: string };
  attempts: { endpoint: string }[];
  agents?: string[];
  recording: {
    pauses: { actor?: string; agent?: string | null; lockedBy?: Actor; resumedBy?: Actor }[];
    stop?: Actor;
    missedAt?: { extension: string } | null;
  };
  imported?: { files: string[] };
}

const KEYS_AT_ONCE = 200;

export async function addNumberKeys(tx: Transaction): Promise<void> {
  for await (const rows of pagesOfCalls(tx)) {
    const keys = rows.flatMap(({ id, call_json }) =>
      keysOf(call_json).map((key) => sql`(cast(${key} as bigint), ${id})`),
    );
    for (let at = 0; at < keys.length; at += KEYS_AT_ONCE) {
      await sql`insert into call_keys select column1, started_at, serial
        from (values ${sql.join(keys.slice(at, at + KEYS_AT_ONCE))}) given
        cross join calls where calls.id = column2 on conflict do nothing`.execute(tx);
    }
  }
}

/** A damaged row must not stop the upgrade. `verify` names it. */
function keysOf(text: string): number[] {
  try {
    const tails = new Set(textsOf(unpack(text) as OldCall).flatMap((each) => tailsIn(each ?? '')));
    return [...tails].map((tail) => parseInt(hash('sha1', `tail ${tail}`).slice(0, 13), 16));
  } catch {
    return [];
  }
}

function textsOf({ from, to, attempts, agents = [], recording, imported }: OldCall) {
  return [
    ...[from.number, from.name, to.number, ...attempts.map(({ endpoint }) => endpoint), ...agents],
    ...recording.pauses.flatMap((each) => [
      each.actor,
      each.agent,
      each.lockedBy?.actor,
      each.resumedBy?.actor,
    ]),
    ...[recording.stop?.actor, recording.missedAt?.extension, ...(imported?.files ?? [])],
  ];
}

function tailsIn(text: string): string[] {
  const plain = text
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .replace(/(?![0-9])\p{Nd}/gu, (digit) => {
      let value = 0;
      while (/\p{Nd}/u.test(String.fromCodePoint((digit.codePointAt(0) ?? 0) - value - 1))) value++;
      return String(value % 10);
    })
    .replace(/[\p{Pd}\u2212\u30fc]/gu, '-')
    .replace(/\s+/g, ' ');
  return (plain.match(/(?:\+[ (]{0,2})?\d+(?:[ ()./-]{1,3}\d+)*/g) ?? [])
    .flatMap((each) => [each, ...(/^\+\D*\d{1,3}\D/.test(each) ? [] : (each.match(/\d{7,}/g) ?? []))])
    .map((each) => each.replace(/\D/g, '').slice(-6))
    .filter(({ length }) => length >= 4);
}
