import { sql } from 'kysely';
import type { Db } from '../db/schema.js';
import { type CallFilter, isOfVisibleCall } from '../db/calls/filter.js';

export interface AgentPauses {
  agent: string | null;
  calls: number;
  pauses: number;
  pausedMs: number;
  longestMs: number;
  longPauses: number;
}

/** Over the pauses of finished calls that began in the period, most paused time first. */
export async function pausesByAgent(
  db: Db,
  longMs: number,
  { since = 0, until = Number.MAX_SAFE_INTEGER, limits }: Pick<CallFilter, 'since' | 'until' | 'limits'>,
): Promise<AgentPauses[]> {
  const query = sql<AgentPauses>`
    select agent, count(distinct call_id) as calls, count(*) as pauses, cast(sum(duration_ms) as bigint) as "pausedMs",
           max(duration_ms) as "longestMs", count(*) filter (where duration_ms >= ${longMs}) as "longPauses"
    from pauses where started_at >= ${since} and started_at < ${until} and ${isOfVisibleCall('pauses', limits)} group by agent order by 4 desc, 1`;
  return (await query.execute(db)).rows;
}
