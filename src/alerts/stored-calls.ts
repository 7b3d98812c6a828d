import { sql } from 'kysely';
import { HAS_LOST_ITS_AUDIO, through } from '../db/calls/filter.js';
import type { Readable } from '../db/database.js';

/** As the coverage counts them, but of one PBX. */
export async function countMissed(database: Readable, pbx: string, since: number): Promise<number> {
  const { engine } = database;
  const { rows } = await sql<{ missed: number }>`
    select (select count(*) from ${through(engine, 'call_figures', 'call_figures_by_time')} cross join calls
        where call_started_at >= ${since} and coverage = 'missed' and calls.id = call_id and pbx = ${pbx})
      + (select count(*) from ${through(engine, 'calls', 'calls_without_audio')}
        where started_at >= ${since} and pbx = ${pbx} and ${HAS_LOST_ITS_AUDIO}) as missed`.execute(
    await database.reader(),
  );
  return rows[0]?.missed ?? 0;
}

/** The newest MP3s of one PBX, newest first. */
export async function latestRecordings(database: Readable, pbx: string, since: number, limit: number) {
  const { rows } = await sql<{ at: number; suspect: number }>`
    select started_at as "at", suspect from ${through(database.engine, 'calls', 'calls_by_time')}
    where started_at >= ${since} and pbx = ${pbx} and merge_state = 'ready'
    order by started_at desc limit ${limit}`.execute(await database.reader());
  return rows;
}
