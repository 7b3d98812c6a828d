import { sql } from 'kysely';
import { pagesOfCalls, unpack } from './packed-calls.js';
import type { Transaction } from './statement.js';

// This file repeats code from src/db/calls as it was at schema 9. Do not bring it up to date.

type Media = Record<'lossRatio' | 'jitterMs' | 'rttMs' | 'mosEstimate', number | null> | null;

interface OldAttempt {
  endpoint: string;
  technology: string;
  outcome: string;
  answeredAt: string | null;
  endedAt: string | null;
  media: Media;
}

/** A call as it was stored up to schema 8. Version 0.1.0 stored no agents and no queues. */
interface OldCall {
  direction: string;
  startedAt: string;
  answeredAt: string | null;
  endedAt: string | null;
  media: Media;
  attempts: OldAttempt[];
  agents?: string[];
  queues?: string[];
  recording: { pauses: { agent?: string | null }[] };
  imported?: object;
}

const HANGUP_MS = 2000;

export async function fillCallFigures(tx: Transaction): Promise<void> {
  for await (const rows of pagesOfCalls(tx)) {
    const values = rows.flatMap(({ id, call_json }) => readable(id, call_json));
    if (values.length > 0) await sql`insert into call_figures values ${sql.join(values)}`.execute(tx);
  }
}

/** A damaged row must not stop the upgrade. `verify` names it. */
function readable(id: string, text: string) {
  try {
    const call = unpack(text) as OldCall;
    if (call.imported || isNaN(Date.parse(call.startedAt))) return [];
    return [sql`(${sql.join([id, ...figuresOf(call)])})`];
  } catch {
    return [];
  }
}

const searchable = (text: string) => text.slice(0, 200).replaceAll('\0', '\uFFFD');
const isAnswered = ({ outcome }: OldAttempt) => outcome === 'answered';

/** In the order of the table's columns. */
function figuresOf(call: OldCall) {
  const { direction, answeredAt, endedAt, attempts, queues = [], recording } = call;
  const startedAt = Date.parse(call.startedAt);
  const agents =
    call.agents ?? recording.pauses.flatMap(({ agent }) => (agent && !agent.includes('@') ? agent : []));
  const isInbound = direction === 'inbound';
  const outside = attempts.filter(
    ({ technology, endpoint }) => technology !== 'Local' && !agents.includes(endpoint),
  );
  const onTrunk = isInbound ? undefined : (outside.find(isAnswered) ?? outside.at(-1));
  const abandoned = isInbound && agents.length === 0 && wasAbandoned(call);
  const waitedUntil = abandoned ? endedAt : attempts.find(isAnswered)?.answeredAt;
  const isConnected =
    answeredAt !== null && !abandoned && (!isInbound || agents.length > 0 || Boolean(waitedUntil));
  const media = isInbound ? call.media : onTrunk?.media;
  return [
    startedAt,
    direction,
    searchable(onTrunk?.endpoint ?? ''),
    onTrunk ? attempts.indexOf(onTrunk) : -1,
    queues.map(searchable).join('\n'),
    isConnected ? 'answered' : abandoned ? 'abandoned' : endedAt && 'unanswered',
    isConnected && onTrunk ? 'recorded' : null,
    0,
    isInbound && waitedUntil ? Math.max(0, Date.parse(waitedUntil) - startedAt) : null,
    ...[media?.lossRatio, media?.jitterMs, media?.rttMs, media?.mosEstimate].map((value) => value ?? null),
  ];
}

function wasAbandoned({ endedAt, attempts, queues = [] }: OldCall): boolean {
  if (!endedAt || attempts.some(isAnswered)) return false;
  const rangToTheEnd = (attempt: OldAttempt) =>
    attempt.outcome === 'cancelled' && Date.parse(endedAt) - Date.parse(attempt.endedAt ?? '') < HANGUP_MS;
  return attempts.length > 0 ? attempts.some(rangToTheEnd) : queues.length > 0;
}
