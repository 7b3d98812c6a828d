import { DAY_MS } from '../lib/time.js';
import { Zone } from '../reports/time-zone.js';
import { CdrError } from './cdr-error.js';
import type { CdrRow } from './cdr-file.js';
import { createdAt } from './cell-values.js';
import { DATE_ORDERS, type DateOrder, type WallTime } from './wall-time.js';

export interface ClockOptions {
  timezone?: string;
  dateOrder?: DateOrder;
}

/** An instant that is known only to be at `start`, or less than `doubtMs` after it. */
export interface Start {
  start: number;
  doubtMs: number;
}

const MINUTE_MS = 60_000;

/** One way to read the times of a file. */
export class Clock {
  readonly #zone: Zone;
  /** By day, since Intl is slow to ask. */
  readonly #offsets = new Map<number, number>();

  constructor(
    readonly timezone: string,
    readonly dateOrder: DateOrder,
  ) {
    this.#zone = new Zone(timezone);
  }

  read(time: WallTime): Start {
    const [wall, doubtMs] = [time[this.dateOrder], time.hasSeconds ? 1000 : MINUTE_MS];
    if (time.isUtc || Number.isNaN(wall)) return { start: wall, doubtMs };
    const day = Math.floor(wall / DAY_MS);
    const [before, after] = [this.#offsetOn(day - 1), this.#offsetOn(day + 2)];
    if (before === after) return { start: wall - before, doubtMs };
    // When the clocks go back, an hour comes twice.
    const [first, second] = [before, after].flatMap((offset) =>
      this.#zone.offsetFrom(wall - offset).offsetMs === offset ? wall - offset : [],
    );
    const start = first ?? wall - before;
    return { start, doubtMs: doubtMs + (second ?? start) - start };
  }

  #offsetOn(day: number): number {
    const offset = this.#offsets.get(day) ?? day * DAY_MS - this.#zone.instantOf(day * DAY_MS);
    this.#offsets.set(day, offset);
    return offset;
  }
}

interface Candidate {
  clock: Clock;
  /** The rows that begin at the time that their unique id gives. */
  agreeing: number;
  impossible?: CdrRow;
  /** For each other clock, the first row that the two read differently. */
  differences: Map<Clock, CdrRow>;
}

/** A file does not say whether it is in local time or UTC, nor which of 01/02 is the month. Its rows may show it. */
export class ClockFinder {
  readonly #candidates: Candidate[];
  #firstWithId?: CdrRow;

  constructor({ timezone, dateOrder }: ClockOptions) {
    const zones = new Set(timezone ? [timezone] : [Intl.DateTimeFormat().resolvedOptions().timeZone, 'UTC']);
    this.#candidates = [...zones].flatMap((zone) =>
      (dateOrder ? [dateOrder] : DATE_ORDERS).map((order) => ({
        clock: new Clock(zone, order),
        agreeing: 0,
        differences: new Map<Clock, CdrRow>(),
      })),
    );
  }

  see(row: CdrRow, time: WallTime): void {
    if (row.uniqueid) this.#firstWithId ??= row;
    const created = createdAt(row.uniqueid);
    const readings = this.#candidates.map((candidate) => ({ candidate, ...candidate.clock.read(time) }));
    for (const { candidate, start, doubtMs } of readings) {
      if (Number.isNaN(start)) candidate.impossible ??= row;
      if (created > start - MINUTE_MS && created < start + doubtMs + MINUTE_MS) candidate.agreeing++;
      for (const other of readings) {
        const { clock } = other.candidate;
        if (other.start !== start && !candidate.differences.has(clock)) candidate.differences.set(clock, row);
      }
    }
  }

  /** Throws unless the rows leave only one way to read them. */
  result(): Clock {
    const possible = this.#candidates.filter(({ impossible }) => !impossible);
    const [best, ...others] = possible.sort((a, b) => b.agreeing - a.agreeing);
    if (!best) {
      const rows = this.#candidates.flatMap(({ impossible }) => impossible ?? []);
      throw refusal(
        rows.sort((a, b) => b.line - a.line)[0],
        'its day and month are not in the order of the others, or of --date-order',
      );
    }
    if (this.#firstWithId && best.agreeing === 0) {
      const utc = new Date(createdAt(this.#firstWithId.uniqueid)).toISOString();
      throw refusal(this.#firstWithId, `its unique id was made at ${utc}. ${ASK_FOR_ZONE}`);
    }
    for (const { clock, agreeing } of others) {
      const row = agreeing === best.agreeing && best.differences.get(clock);
      if (!row) continue;
      if (clock.dateOrder !== best.clock.dateOrder && clock.timezone === best.clock.timezone)
        throw refusal(row, 'the day or the month may come first. Give --date-order dmy or --date-order mdy');
      throw refusal(row, `that may be ${best.clock.timezone} or ${clock.timezone}. ${ASK_FOR_ZONE}`);
    }
    return best.clock;
  }
}

const ASK_FOR_ZONE = "Give the PBX's --timezone, which is UTC if cdr.conf has usegmtime=yes";

const refusal = (row: CdrRow | undefined, problem: string) => new CdrError(problem, row?.line, row?.start);
