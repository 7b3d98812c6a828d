import { day, moment } from './format.js';

/** `until` is exclusive in the API, but a person who gives a last day means all of it. */
export type Bound = 'since' | 'until';

export const isBound = (name: string): name is Bound => name === 'since' || name === 'until';

/** What a date field and a time field hold. Both are local, and the time may be empty. */
export type DateAndTime = [date: string, time: string];

export function toFields(bound: Bound, iso = ''): DateAndTime {
  const at = new Date(iso);
  if (isNaN(+at)) return ['', ''];
  const isMidnight = +at === new Date(at).setHours(0, 0, 0, 0);
  const shown = new Date(isMidnight && bound === 'until' ? +at - 1 : +at);
  const local = new Date(+shown - shown.getTimezoneOffset() * 60_000).toISOString();
  return [local.slice(0, 10), isMidnight ? '' : local.slice(11, 19).replace(/:00$/, '')];
}

export function fromFields(bound: Bound, [date, time]: DateAndTime): string {
  if (!date) return '';
  return new Date(`${date}T${time || (bound === 'until' ? '24:00' : '00:00')}`).toISOString();
}

export function boundInWords(bound: Bound, iso: string): string {
  const [date, time] = toFields(bound, iso);
  if (!date) return iso;
  return time ? moment(iso) : day(`${date}T12:00`);
}
