import { UNIT_MS } from '../lib/time.js';

export type Unit = keyof typeof UNIT_MS;

export const isUnit = (name?: string): name is Unit => name !== undefined && name in UNIT_MS;

/** No zone changes its clocks and changes them back within this time. */
const STEADY_MS = 7 * UNIT_MS.day;

/** The hours and days of an IANA time zone. Instants are epoch milliseconds. */
export class Zone {
  readonly #format?: Intl.DateTimeFormat;
  /** Time ranges with a known offset, since Intl is slow to ask. */
  readonly #steady: { since: number; until: number; offset: string }[] = [];

  /** Throws a RangeError for an unknown name. */
  constructor(timeZone = 'UTC') {
    if (timeZone === 'UTC') return;
    this.#format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  }

  /** The offset from UTC at an instant, and a later instant before which it does not change. */
  offsetFrom(at: number): { offsetMs: number; until: number } {
    const offset = this.#offsetAt(at);
    const hasChanged = (later: number) => this.#offsetAt(later) !== offset;
    const horizon = at + STEADY_MS;
    const until = hasChanged(horizon) ? bisect(at, horizon, hasChanged) : horizon;
    const last = this.#steady.at(-1);
    if (last?.offset === offset && at >= last.since && at <= last.until) last.until = until;
    else this.#steady.push({ since: at, until, offset });
    return { offsetMs: msOf(offset), until };
  }

  /** The instant at which the zone's clocks show a time, which is given as if it were UTC. */
  instantOf(localMs: number): number {
    const nearly = localMs - msOf(this.#offsetAt(localMs));
    return localMs - msOf(this.#offsetAt(nearly));
  }

  /** An hour's key has its offset, which tells apart the two that share a name when the clocks go back. */
  keyAt(at: number, unit: Unit): string {
    const offset = this.#offsetAt(at);
    const local = new Date(Math.floor((at + msOf(offset)) / UNIT_MS[unit]) * UNIT_MS[unit]).toISOString();
    return unit === 'day' ? local.slice(0, 10) : `${local.slice(0, 19)}${offset}`;
  }

  /** The unit of time around an instant, which a change of the clocks makes shorter or longer. */
  periodAt(at: number, unit: Unit): { since: number; until: number } {
    const length = UNIT_MS[unit];
    const key = this.keyAt(at, unit);
    const isInside = (instant: number) => this.keyAt(instant, unit) === key;
    const start = at - ((at + msOf(this.#offsetAt(at))) % length);
    const end = start + length;
    return {
      since: isInside(start) && !isInside(start - 1) ? start : bisect(at - 2 * length, at, isInside),
      until: isInside(end - 1) && !isInside(end) ? end : bisect(at, at + 2 * length, (t) => !isInside(t)),
    };
  }

  /** Such as "+05:30". */
  #offsetAt(at: number): string {
    const known = this.#steady.findLast(({ since, until }) => at >= since && at < until);
    return known?.offset ?? /[+-]\d\d:\d\d/.exec(this.#format?.format(at) ?? '')?.[0] ?? '+00:00';
  }
}

export function isTimeZone(name: string): boolean {
  try {
    return Boolean(new Zone(name));
  } catch {
    return false;
  }
}

const msOf = (offset: string) =>
  (offset.startsWith('-') ? -1 : 1) * (Number(offset.slice(1, 3)) * 60 + Number(offset.slice(4))) * 60_000;

/** The first instant after `no` for which the test holds, as it does for `yes`. */
function bisect(no: number, yes: number, holds: (at: number) => boolean): number {
  while (yes - no > 1) {
    const middle = Math.floor((no + yes) / 2);
    if (holds(middle)) yes = middle;
    else no = middle;
  }
  return yes;
}
