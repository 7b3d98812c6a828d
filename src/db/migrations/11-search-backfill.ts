import { hash } from 'node:crypto';
import { type RawBuilder, sql } from 'kysely';
import { pagesOfCalls, unpack } from './packed-calls.js';
import type { Transaction } from './statement.js';

// This file repeats code from src/db/calls and src/numbers as it was at schema 11. Do not bring it up to date.

/** A call as it was stored up to schema 10. */
interface OldCall {
  state: string;
  direction: string;
  from: { number: string; name: string };
  to: { number: string };
  agents?: string[];
  attempts: { endpoint: string; technology: string; outcome: string }[];
  recording: { pauses: { startedAt: string; endedAt: string | null; agent?: string | null }[] };
}

const ROWS_AT_ONCE = 200;

export async function fillSearchColumns(tx: Transaction): Promise<void> {
  async function write(rows: RawBuilder<unknown>[], statement: (values: unknown) => RawBuilder<unknown>) {
    for (let at = 0; at < rows.length; at += ROWS_AT_ONCE)
      await statement(sql.join(rows.slice(at, at + ROWS_AT_ONCE))).execute(tx);
  }
  for await (const rows of pagesOfCalls(tx)) {
    const calls = rows.flatMap(({ id, call_json }) => readable(id, call_json));
    await write(
      calls.map(({ columns }) => columns),
      (values) => sql`update calls set search_text = column2, agents = column3
        from (values ${values}) given where id = column1`,
    );
    await write(
      calls.flatMap(({ keys }) => keys),
      (values) => sql`insert into call_keys select column1, started_at, serial from (values ${values}) given
        cross join calls where calls.id = column2 on conflict do nothing`,
    );
    // Until now, a call's pauses were listed only once it was signed.
    await write(
      calls.flatMap(({ id, pauses }) => (pauses.length > 0 ? sql`${id}` : [])),
      (ids) => sql`delete from pauses where call_id in (${ids})`,
    );
    await write(
      calls.flatMap(({ pauses }) => pauses),
      (values) =>
        sql`insert into pauses (call_id, started_at, agent, duration_ms, paused_by) values ${values}`,
    );
  }
}

/** A damaged row must not stop the upgrade. `verify` names it. */
function readable(id: string, json: string) {
  try {
    const call = unpack(json) as OldCall;
    const agents = call.agents ?? agentsOf(call);
    const texts = [...[call.from.name, ...agents].map(folded), ...[call.from, call.to].flatMap(numberTexts)];
    return {
      id,
      columns: sql`(${id}, ${[...new Set(texts)].join('\n')}, ${agents.map(searchable).join('\n')})`,
      keys: agents
        .filter((agent) => agent !== agent.toLowerCase())
        .map((agent) => hash('sha1', `lowerAgent ${searchable(agent.toLowerCase())}`).slice(0, 13))
        .map((hex) => sql`(cast(${parseInt(hex, 16)} as bigint), ${id})`),
      pauses: (call.state === 'ended' ? call.recording.pauses : []).map(({ startedAt, endedAt, agent }) => {
        const [start, name] = [Date.parse(startedAt), agent ? searchable(agent) : null];
        return sql`(${id}, ${start}, ${name}, ${Date.parse(endedAt ?? startedAt) - start}, ${name?.toLowerCase() ?? '-'})`;
      }),
    };
  } catch {
    return [];
  }
}

/** Version 0.1.0 did not store who took part. */
function agentsOf({ direction, attempts, recording }: OldCall): string[] {
  const phones = attempts.filter((each) => each.outcome === 'answered' && each.technology !== 'Local');
  const pausers = recording.pauses.flatMap(({ agent }) => (agent && !agent.includes('@') ? agent : []));
  const names = direction === 'inbound' ? [...phones.map(({ endpoint }) => endpoint), ...pausers] : pausers;
  return [...new Set(names.filter(Boolean))];
}

const searchable = (text: string) => text.slice(0, 200).replaceAll('\0', '\uFFFD');

const LETTERS: Record<string, string> = {
  ...{ æ: 'ae', œ: 'oe', ß: 'ss', þ: 'th' },
  ...{ ð: 'd', đ: 'd', ħ: 'h', ı: 'i', ł: 'l', ø: 'o', ς: 'σ' },
};

function asciiDigit(digit: string): string {
  let value = 0;
  while (/\p{Nd}/u.test(String.fromCodePoint((digit.codePointAt(0) ?? 0) - value - 1))) value++;
  return String(value % 10);
}

const folded = (text: string) =>
  searchable(text)
    .replace(/['`´‘’ʻʼ′]/g, '')
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .replace(/(?![0-9])\p{Nd}/gu, asciiDigit)
    .replace(/[\p{Pd}\u2212\u30fc]/gu, '-')
    .replace(/\s+/g, ' ')
    .trim()
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}|'/gu, '')
    .replace(/[^ -~]/g, (letter) => LETTERS[letter] ?? letter);

const INTERNATIONAL =
  /^(?:\+|00(?:11)?|011(?=\d{10})|(?=\d{11}))([17]|2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|[2-9]\d\d)(\d{4,})$/;

function numberTexts(party: { number: string }): string[] {
  const number = folded(party.number).replace(/[ ()./-]/g, '');
  const [, code, national] = INTERNATIONAL.exec(number) ?? [];
  return [number.replace(/^(?!00)\d{7,}$/, '\t$&'), ...(code ? [`+${code}${national}`, `0${national}`] : [])];
}
