import { hash } from 'node:crypto';
import { sql } from 'kysely';
import type { Transaction } from './statement.js';

// This file repeats code from src/db/calls and src/numbers as it was at schema 6. Do not bring it up to date.

/** A call as version 0.1.0 stored it, in plain JSON. */
interface OldCall {
  id: string;
  direction: string;
  from: { number: string; name: string };
  to: { number: string };
  answeredAt: string | null;
  endedAt: string | null;
  attempts: { endpoint: string; technology: string; outcome: string }[];
  recording: { pauses: { agent?: string | null }[] };
}

const PAGE = 250;
const KEYS_AT_ONCE = 200;

const COUNTRY_CODES = new Set(
  `1 20 211 212 213 216 218 220 221 222 223 224 225 226 227 228 229 230 231 232 233 234 235 236 237 238
   239 240 241 242 243 244 245 246 247 248 249 250 251 252 253 254 255 256 257 258 260 261 262 263 264
   265 266 267 268 269 27 290 291 297 298 299 30 31 32 33 34 350 351 352 353 354 355 356 357 358 359 36
   370 371 372 373 374 375 376 377 378 380 381 382 383 385 386 387 389 39 40 41 420 421 423 43 44 45 46
   47 48 49 500 501 502 503 504 505 506 507 508 509 51 52 53 54 55 56 57 58 590 591 592 593 594 595 596
   597 598 599 60 61 62 63 64 65 66 670 672 673 674 675 676 677 678 679 680 681 682 683 685 686 687 688
   689 690 691 692 7 81 82 84 850 852 853 855 856 86 880 886 90 91 92 93 94 95 960 961 962 963 964 965
   966 967 968 970 971 972 973 974 975 976 977 98 992 993 994 995 996 998`.split(/\s+/),
);

/** In JavaScript, since PostgreSQL's JSON functions refuse some callers' names. */
export async function fillNewColumns(tx: Transaction): Promise<void> {
  for (let after = ''; ;) {
    const { rows } = await sql<{ id: string; call_json: string }>`select id, call_json from calls
      where id > ${after} order by id limit ${PAGE}`.execute(tx);
    if (rows.length === 0) return;
    after = rows.at(-1)?.id ?? '';
    const calls = rows.flatMap(({ call_json }) => readable(call_json));
    if (calls.length === 0) continue;
    const values = sql.join(calls.map(({ columns }) => columns));
    await sql`update calls set talk_ms = column2, paused = column3, search_text = column4
      from (values ${values}) given where id = column1`.execute(tx);
    await sql`update attempts set agents = column5, destination = column6
      from (values ${values}) given where call_id = column1`.execute(tx);
    const keys = calls.flatMap((call) => call.keys);
    for (let at = 0; at < keys.length; at += KEYS_AT_ONCE) {
      await sql`insert into call_keys select column1, started_at, serial
        from (values ${sql.join(keys.slice(at, at + KEYS_AT_ONCE))}) given
        cross join calls where calls.id = column2 on conflict do nothing`.execute(tx);
    }
  }
}

/** A damaged row must not stop the upgrade. `verify` names it. */
function readable(json: string) {
  try {
    const call = JSON.parse(json) as OldCall;
    const keys = keysOf(call).map((key) => sql`(cast(${key} as bigint), ${call.id})`);
    return [{ columns: columnsOf(call), keys }];
  } catch {
    return [];
  }
}

const searchable = (text: string) => text.slice(0, 200).replaceAll('\0', '\uFFFD');
const folded = (text: string) => searchable(text).normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();

function columnsOf(call: OldCall) {
  const { id, from, to, recording } = call;
  const paused = Number(recording.pauses.length > 0);
  const numbers = [from.number, to.number].map((number) => number.replace(/[\s()+./-]/g, ''));
  const searchText = [from.name, ...numbers].map(folded).join('\n');
  const agents = agentsOf(call).map(searchable).join('\n');
  return sql`(${id}, cast(${talkMsOf(call)} as bigint), cast(${paused} as smallint), ${searchText}, ${agents}, ${destinationOf(to.number)})`;
}

function talkMsOf({ answeredAt, endedAt }: OldCall): number | null {
  if (!endedAt) return null;
  return answeredAt ? Math.max(0, Date.parse(endedAt) - Date.parse(answeredAt)) : 0;
}

/** Version 0.1.0 did not store who took part, so an answered leg of an inbound call is taken for an agent's. */
function agentsOf({ direction, attempts, recording }: OldCall): string[] {
  const answered = attempts.filter(
    ({ outcome, technology }) => outcome === 'answered' && technology !== 'Local',
  );
  const names = [
    ...(direction === 'inbound' ? answered.map(({ endpoint }) => endpoint) : []),
    ...recording.pauses.flatMap(({ agent }) => (agent && !agent.includes('@') ? agent : [])),
  ];
  return [...new Set(names.filter(Boolean))];
}

function destinationOf(number: string): string {
  const [, exitCode, digits = ''] = /^(\+|0011|00|011)?(\d+)$/.exec(number) ?? [];
  if (digits.length < 7) return '';
  const code =
    exitCode && [1, 2, 3].map((length) => digits.slice(0, length)).find((each) => COUNTRY_CODES.has(each));
  if (code) return `${exitCode === '011' ? exitCode : ''}+${code}`;
  return exitCode === '+' ? '' : 'national';
}

function keysOf(call: OldCall): number[] {
  const lookups = {
    number: [call.from.number, call.to.number],
    agent: agentsOf(call),
    endpoint: call.attempts.map(({ endpoint }) => endpoint),
  };
  const keys = Object.entries(lookups).flatMap(([kind, values]) =>
    values
      .filter(Boolean)
      .map((value) => parseInt(hash('sha1', `${kind} ${searchable(value)}`).slice(0, 13), 16)),
  );
  return [...new Set(keys)];
}
