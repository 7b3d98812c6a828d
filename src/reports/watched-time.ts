import { sql } from 'kysely';
import { type Interval, clip, lengthOf, union } from '../calls/model/intervals.js';
import { batches } from '../db/batches.js';
import type { Database } from '../db/database.js';
import type { Db, Tables } from '../db/schema.js';
import { DAY_MS } from '../lib/time.js';

const BEAT_MS = 1000;
/** With no beat for longer than this, the process was frozen, or the clock was set. */
const STALL_MS = 3000;
export const SAVE_WATCHED_MS = 5000;
/** What another `serve` has watched since it last saved is not in the database yet. */
const UNSAVED_MS = 3 * SAVE_WATCHED_MS;
/** Nothing tells a PBX that was retired or renamed from one whose `serve` is down, except that it stays away. */
const RETIRED_MS = 7 * DAY_MS;

/**
 * The times in which each PBX's trunks were checked for calls that nothing records. Only a heartbeat makes time count
 * as watched, so whatever stops the heartbeat leaves a gap. It is kept in memory until the database has it.
 */
export class WatchedTime {
  readonly #unsaved: Interval[];
  #checkingSince = () => Infinity;
  #beatAt: number;

  constructor(
    private readonly database: Database,
    private readonly pbx: string,
    private readonly now = Date.now,
  ) {
    this.#beatAt = now();
    // Even if it never gets to watch, the other PBXs learn of this one.
    this.#unsaved = [{ from: this.#beatAt, to: this.#beatAt }];
  }

  /** Starts the heartbeat, and returns the way to stop it. */
  follow(checkingSince: () => number): () => void {
    this.#checkingSince = checkingSince;
    const timer = setInterval(() => this.beat(), BEAT_MS);
    return () => {
      clearInterval(timer);
      this.beat();
      this.#checkingSince = () => Infinity;
    };
  }

  /** Gives the time of the beat. */
  beat(): number {
    const [before, now] = [this.#beatAt, this.now()];
    this.#beatAt = now;
    const from = Math.max(before, this.#checkingSince());
    if (from >= now || now - before > STALL_MS) return now;
    const last = this.#unsaved.at(-1);
    if (last?.to === from) last.to = now;
    else this.#unsaved.push({ from, to: now });
    return now;
  }

  async save(): Promise<void> {
    const rows = this.#unsaved.map(({ from, to }) => ({ pbx: this.pbx, since: from, until: to }));
    await addWatched(await this.database.ready(), rows);
    // The last may still grow.
    this.#unsaved.splice(0, rows.length - 1);
  }

  /**
   * The time in the period, up to now, in which no PBX was known yet or one of them was not watched. Without `since`
   * it counts from the first start, or from `firstCallAt` if that is earlier.
   */
  async unwatchedMs(period: { since?: number; until?: number }, firstCallAt = Infinity): Promise<number> {
    const now = this.beat();
    // Before the read, since a save may drop them meanwhile.
    const unsaved = this.#unsaved.map((interval) => ({ ...interval }));
    const watched = await this.#stored(period.since ?? 0);
    watched.set(this.pbx, [...(watched.get(this.pbx) ?? []), ...unsaved]);

    const firstStart = Math.min(...[...watched.values()].map((intervals) => spanOf(intervals).from));
    const gaps = [...watched].flatMap(([pbx, intervals]) => {
      const last = spanOf(intervals).to;
      const dueUntil = pbx === this.pbx ? now : now - last < UNSAVED_MS ? last : last + RETIRED_MS;
      return [...gapsBetween(intervals), { from: last, to: dueUntil }];
    });
    const { since = Math.min(firstStart, firstCallAt), until = now } = period;
    gaps.push({ from: since, to: firstStart });
    return lengthOf(clip(union(gaps), { from: since, to: Math.min(until, now) }));
  }

  /** Of each PBX: its first and last instant, and its intervals from `since` on. */
  async #stored(since: number): Promise<Map<string, Interval[]>> {
    const { rows } = await sql<Tables['watched']>`
      select pbx, since, until from watched where until > ${since}
      union all select pbx, min(since), min(since) from watched group by pbx
      union all select pbx, max(until), max(until) from watched group by pbx`.execute(
      await this.database.reader(),
    );
    const byPbx = new Map<string, Interval[]>(rows.map(({ pbx }) => [pbx, []]));
    for (const row of rows) byPbx.get(row.pbx)?.push({ from: row.since, to: row.until });
    return byPbx;
  }
}

const spanOf = (intervals: Interval[]) =>
  intervals.reduce((span, { from, to }) => ({ from: Math.min(span.from, from), to: Math.max(span.to, to) }));

function gapsBetween(intervals: Interval[]): Interval[] {
  let reached = spanOf(intervals).from;
  return intervals
    .toSorted((a, b) => a.from - b.from)
    .map(({ from, to }) => {
      const gap = { from: reached, to: from };
      reached = Math.max(reached, to);
      return gap;
    });
}

/** An interval that is there already can only grow. */
export async function addWatched(db: Db, rows: Tables['watched'][]): Promise<void> {
  for (const batch of batches(rows)) {
    await db
      .insertInto('watched')
      .values(batch)
      .onConflict((conflict) =>
        conflict
          .columns(['pbx', 'since'])
          .doUpdateSet((eb) => ({ until: eb.ref('excluded.until') }))
          .whereRef('watched.until', '<', 'excluded.until'),
      )
      .execute();
  }
}
