import type { Call } from './types.js';

/** Stands for a figure that was not measured, which is never shown as zero. */
export const NONE = '–';

const orNone =
  (format: (value: number) => string) =>
  (value: number | null | undefined): string =>
    value === null || value === undefined ? NONE : format(value);

export const count = orNone((value) => value.toLocaleString());
export const percent = orNone((ratio) => `${Number((ratio * 100).toFixed(1))}%`);
export const score = orNone((value) => value.toFixed(1));
export const delay = orNone((ms) => (ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`));
export const gigabytes = orNone((bytes) => `${(bytes / 1e9).toFixed(bytes < 1e10 ? 1 : 0)} GB`);

export const clock = orNone((ms) => {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const two = (value: number) => String(Math.floor(value) % 60).padStart(2, '0');
  return seconds < 3600
    ? `${Math.floor(seconds / 60)}:${two(seconds)}`
    : `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
});

export const exactClock = (ms: number) => `${clock(ms)}.${String(ms % 1000).padStart(3, '0')}`;

/** The milliseconds in `65.25`, `1:05.250` or `0:01:05`, or NaN. */
export function parseClock(text: string): number {
  if (!/^(\d+:){0,2}\d+(\.\d*)?$/.test(text.trim())) return NaN;
  return Math.round(1000 * text.split(':').reduce((sum, part) => sum * 60 + Number(part), 0));
}

export const length = orNone((ms) => (ms < 60_000 ? delay(ms) : clock(ms)));

/** In its two largest units, and never less than it was. */
export function duration(ms: number): string {
  const [seconds, minutes, hours] = [Math.ceil(ms / 1000), Math.ceil(ms / 60_000), Math.ceil(ms / 3_600_000)];
  const two = (amount: number, size: number, large: string, small: string) =>
    `${Math.floor(amount / size)} ${large}${amount % size ? ` ${amount % size} ${small}` : ''}`;
  if (seconds < 60) return `${seconds} s`;
  if (minutes < 60) return two(seconds, 60, 'min', 's');
  return hours < 48 ? two(minutes, 60, 'h', 'min') : two(hours, 24, 'days', 'h');
}

export const between = (from: string | null, to: string | null) =>
  from && to ? Date.parse(to) - Date.parse(from) : null;

/** A caller who gave up has only heard ringing or music. */
export const talkMsOf = (call: Call) => (call.abandoned ? null : between(call.answeredAt, call.endedAt));

type Moment = string | number;

export const timeOfDay = (at: Moment, timeStyle: 'short' | 'medium' = 'medium') =>
  new Date(at).toLocaleTimeString([], { timeStyle });

export function day(at: Moment): string {
  const year = new Date(at).getFullYear() === new Date().getFullYear() ? undefined : 'numeric';
  return new Date(at).toLocaleDateString([], { day: 'numeric', month: 'short', year });
}

export const moment = (at: Moment) => `${day(at)}, ${timeOfDay(at)}`;

export const plural = (amount: number, noun: string) => `${count(amount)} ${noun}${amount === 1 ? '' : 's'}`;

export const sentence = (word: string) => word.charAt(0).toUpperCase() + word.slice(1).replace('-', ' ');

/** Who a call is with: the outside party. */
export function partyOf({ direction, from, to }: Call): { title: string; detail: string } {
  const caller = from.name || from.number || 'Unknown caller';
  if (direction === 'outbound') return { title: to.number || 'Unknown number', detail: `from ${caller}` };
  const number = from.number === caller ? '' : `${from.number} `;
  return { title: caller, detail: `${number}to ${to.number}` };
}
