import { sql } from 'kysely';
import { type CallFilter, HAS_LOST_ITS_AUDIO, through } from '../db/calls/filter.js';
import type { Readable } from '../db/database.js';
import type { WatchedTime } from './watched-time.js';

/** Of the calls that were answered on a trunk, each of which is recorded, excluded or missed. */
export interface Coverage {
  answered: number;
  recorded: number;
  excluded: number;
  missed: number;
  /** The time in which a call that nothing recorded would not have been noticed. */
  unwatchedMs: number;
}

type Counts = Record<'answered' | 'excluded' | 'unrecorded' | 'lost', number> & { first: number | null };

export async function coverageIn(
  database: Readable,
  watchedTime: WatchedTime,
  period: Pick<CallFilter, 'since' | 'until'>,
): Promise<Coverage> {
  const { since = 0, until = Number.MAX_SAFE_INTEGER } = period;
  const { engine } = database;
  const { rows } = await sql<Counts>`
    select count(coverage) as answered, count(*) filter (where coverage = 'excluded') as excluded,
      count(*) filter (where coverage = 'missed') as unrecorded, min(call_started_at) as first,
      (select count(*) from ${through(engine, 'calls', 'calls_without_audio')}
       where started_at >= ${since} and started_at < ${until} and ${HAS_LOST_ITS_AUDIO}) as lost
    from ${through(engine, 'call_figures', 'call_figures_by_time')}
    where call_started_at >= ${since} and call_started_at < ${until}`.execute(await database.reader());
  const { answered = 0, excluded = 0, unrecorded = 0, lost = 0, first } = rows[0] ?? {};
  const missed = unrecorded + lost;
  const unwatchedMs = await watchedTime.unwatchedMs(period, first ?? Infinity);
  return { answered, recorded: answered - excluded - missed, excluded, missed, unwatchedMs };
}
