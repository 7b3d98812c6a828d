import { sql } from 'kysely';
import { type CallFilter, allOf, callTerms, periodTerms, scanTerm, through } from '../db/calls/filter.js';
import { NO_AGENT } from '../db/calls/rows.js';
import type { Readable } from '../db/database.js';

export interface AgentPauses {
  agent: string | null;
  /** All the calls of the agent, with a pause or without. Null in the row for what had no agent. */
  endedCalls: number | null;
  /** Those in which the agent had a pause. */
  calls: number;
  pauses: number;
  pausedMs: number;
  longestMs: number;
  longPauses: number;
  /** Those of `endedCalls` that were searched for spoken card data. Nothing is known of the others. */
  scannedCalls: number | null;
  /** Those with spoken card data that was not dismissed, while the agent was on the call. */
  spokenCardCalls: number;
}

const NO_PAUSES = { calls: 0, pauses: 0, pausedMs: 0, longestMs: 0, longPauses: 0 };

function emptyRow(key: string, agent: string | null): AgentPauses {
  const none = key === NO_AGENT ? null : 0;
  return { agent, endedCalls: none, ...NO_PAUSES, scannedCalls: none, spokenCardCalls: 0 };
}

/** Over the calls that began in the period and have ended, most paused time first. Like the filters, it ignores letter case. */
export async function pausesByAgent(
  database: Readable,
  longMs: number,
  { since, until, limits }: Pick<CallFilter, 'since' | 'until' | 'limits'>,
): Promise<AgentPauses[]> {
  const db = await database.reader();
  const chosen = allOf(
    periodTerms({ since, until }, sql`calls.started_at`),
    callTerms({ state: 'ended', limits }),
  );
  const paused = await sql<typeof NO_PAUSES & Pick<AgentPauses, 'agent'> & { key: string }>`
    select paused_by as key, min(agent) as agent, count(distinct call_id) as calls, count(*) as pauses,
           cast(sum(duration_ms) as bigint) as "pausedMs", max(duration_ms) as "longestMs",
           count(*) filter (where duration_ms >= ${longMs}) as "longPauses"
    from pauses cross join calls where calls.id = call_id and pauses.started_at >= ${since ?? 0} and ${chosen}
    group by paused_by`.execute(db);
  const ended = await sql<{ agents: string; forgot: string | null; calls: number; scanned: number }>`
    select agents, spoken_card_by as forgot, count(*) as calls,
           count(*) filter (where ${scanTerm('done')}) as scanned
    from ${through(database.engine, 'calls', 'calls_by_time')}
    where (agents <> '' or spoken_card_by is not null) and ${chosen}
    group by agents, spoken_card_by order by agents`.execute(db);

  const rows = new Map(paused.rows.map(({ key, ...row }) => [key, { ...emptyRow(key, row.agent), ...row }]));
  const rowOf = (key: string, agent: string | null) => {
    const row = rows.get(key) ?? emptyRow(key, agent);
    rows.set(key, row);
    return row;
  };
  for (const { agents, forgot, calls, scanned } of ended.rows) {
    const names = agents.split('\n').filter(Boolean);
    for (const [key, agent] of new Map(names.map((name) => [name.toLowerCase(), name]))) {
      const row = rowOf(key, agent);
      row.endedCalls = (row.endedCalls ?? 0) + calls;
      row.scannedCalls = (row.scannedCalls ?? 0) + scanned;
    }
    for (const key of forgot?.split('\n') ?? []) rowOf(key, null).spokenCardCalls += calls;
  }
  return [...rows.values()].sort(
    (a, b) => b.pausedMs - a.pausedMs || (a.agent ?? '').localeCompare(b.agent ?? ''),
  );
}
