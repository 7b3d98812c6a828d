import { sql } from 'kysely';
import { type CallFilter, allOf, callTerms, periodTerms, through } from '../db/calls/filter.js';
import { NO_AGENT } from '../db/calls/rows.js';
import type { Readable } from '../db/database.js';

export interface AgentPauses {
  agent: string | null;
  /** All the calls of the agent, with a pause or without. Null for the pauses that had no agent. */
  endedCalls: number | null;
  /** Those in which the agent had a pause. */
  calls: number;
  pauses: number;
  pausedMs: number;
  longestMs: number;
  longPauses: number;
}

const NO_PAUSES = { calls: 0, pauses: 0, pausedMs: 0, longestMs: 0, longPauses: 0 };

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
  const paused = await sql<Omit<AgentPauses, 'endedCalls'> & { key: string }>`
    select paused_by as key, min(agent) as agent, count(distinct call_id) as calls, count(*) as pauses,
           cast(sum(duration_ms) as bigint) as "pausedMs", max(duration_ms) as "longestMs",
           count(*) filter (where duration_ms >= ${longMs}) as "longPauses"
    from pauses cross join calls where calls.id = call_id and pauses.started_at >= ${since ?? 0} and ${chosen}
    group by paused_by`.execute(db);
  const ended = await sql<{ agents: string; calls: number }>`
    select agents, count(*) as calls from ${through(database.engine, 'calls', 'calls_by_time')}
    where agents <> '' and ${chosen} group by agents order by agents`.execute(db);

  const rows = new Map<string, AgentPauses>(
    paused.rows.map(({ key, ...row }) => [key, { ...row, endedCalls: key === NO_AGENT ? null : 0 }]),
  );
  for (const { agents, calls } of ended.rows) {
    for (const [key, agent] of new Map(agents.split('\n').map((name) => [name.toLowerCase(), name]))) {
      const row = rows.get(key) ?? { agent, endedCalls: 0, ...NO_PAUSES };
      rows.set(key, { ...row, endedCalls: (row.endedCalls ?? 0) + calls });
    }
  }
  return [...rows.values()].sort(
    (a, b) => b.pausedMs - a.pausedMs || (a.agent ?? '').localeCompare(b.agent ?? ''),
  );
}
