export const DATE_ORDERS = ['dmy', 'mdy'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** What a clock showed, as if it were UTC, for each order of day and month. It is NaN where there is no such date. */
export interface WallTime extends Record<DateOrder, number> {
  hasSeconds: boolean;
  /** The text names its own offset, which has been taken off. */
  isUtc: boolean;
}

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

const DATE = /(\d{1,4}|[a-z]{3,9})([-/., ]+)(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})/.source;
const TIME = /(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?\s?m\.?)?/.source;
const OFFSET = /(z|utc|gmt|([+-])(\d\d):?(\d\d)?)?/.source;
const DATE_AND_TIME = new RegExp(`^${DATE}(?:t|[.,]?\\s+)${TIME}\\s*${OFFSET}$`);

/** Reads a date and time as Asterisk writes it, or as a spreadsheet writes it again. */
export function parseWallTime(text: string): WallTime | undefined {
  const match = DATE_AND_TIME.exec(text.toLowerCase());
  if (!match) return undefined;
  const [, first = '', mark, second = '', third = '', hours, minutes, seconds, half, zone, sign] = match;
  const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : Number(hours);
  if (hour > 23 || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  const offsetMinutes = sign ? Number(`${sign}1`) * (Number(match[11]) * 60 + Number(match[12] ?? 0)) : 0;
  const timeMs = ((hour * 60 + Number(minutes) - offsetMinutes) * 60 + Number(seconds ?? 0)) * 1000;

  const [dayFirst, monthFirst] = [dayAt(third, second, first), dayAt(third, first, second)];
  let days = [dayFirst, monthFirst];
  if (/^\d{4}$/.test(first)) days = [dayAt(first, second, third)];
  else if (/[a-z]/.test(first)) days = [monthFirst];
  else if (/[a-z]/.test(second) || mark === '.') days = [dayFirst];
  const [dmy = NaN, mdy = dmy] = days.map((day) => day + timeMs);
  if (Number.isNaN(dmy) && Number.isNaN(mdy)) return undefined;
  return { dmy, mdy, hasSeconds: seconds !== undefined, isUtc: zone !== undefined };
}

function dayAt(year: string, month: string, day: string): number {
  const index = /\d/.test(month) ? Number(month) - 1 : MONTHS.indexOf(month.slice(0, 3));
  const date = new Date(Date.UTC(Number(year) + (year.length === 2 ? 2000 : 0), index, Number(day)));
  return date.getUTCMonth() === index && year.length % 2 === 0 ? date.getTime() : NaN;
}
