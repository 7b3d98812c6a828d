import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Clock } from '../../src/reconcile/cdr-clock.js';
import { parseWallTime } from '../../src/reconcile/wall-time.js';

const instants = fc
  .integer({ min: Date.UTC(2001, 0) / 1000, max: Date.UTC(2040, 0) / 1000 })
  .map((second) => 1000 * second);

test.each([
  ['sv-SE', 'short', 'dmy'],
  ['en-GB', 'short', 'dmy'],
  ['en-US', 'short', 'mdy'],
  ['de-DE', 'short', 'mdy'],
  ['nl-NL', 'short', 'dmy'],
  ['ja-JP', 'short', 'mdy'],
  ['en-US', 'medium', 'dmy'],
  ['en-GB', 'medium', 'mdy'],
] as const)('a time is read as %s writes it in its %s form', (locale, dateStyle, order) => {
  const format = new Intl.DateTimeFormat(locale, { timeZone: 'UTC', dateStyle, timeStyle: 'medium' });
  const isRead = (at: number) => expect(parseWallTime(format.format(at))?.[order]).toBe(at);
  fc.assert(fc.property(instants, isRead), { seed: 1 });
});

test.each(['Europe/London', 'America/New_York', 'Australia/Lord_Howe', 'Asia/Kolkata'])(
  'the true instant is within the doubt of a local time in %s',
  (timeZone) => {
    const format = new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
    const clock = new Clock(timeZone, 'dmy');
    const changes = ['03-08T07', '03-29T01', '04-04T15', '10-03T15', '10-25T01', '11-01T06'];
    const nearChange = fc
      .tuple(fc.constantFrom(...changes), fc.integer({ min: -7200, max: 7200 }))
      .map(([hour, seconds]) => Date.parse(`2026-${hour}:00Z`) + 1000 * seconds);
    const isWithin = (at: number) => {
      const { start, doubtMs } = clock.read(parseWallTime(format.format(at)));
      expect([start, start + doubtMs - 1000]).toContain(at);
    };
    fc.assert(fc.property(fc.oneof(instants, nearChange), isWithin), { seed: 1, numRuns: 300 });
  },
);

test('an offset in the text outranks the zone', () => {
  const { start } = new Clock('Asia/Tokyo', 'dmy').read(parseWallTime('2026-01-20T07:00:05-05:00'));
  expect(start).toBe(Date.UTC(2026, 0, 20, 12, 0, 5));
});

test.each(['', '2026-01-20', '46042.5', '2026-02-30 12:00', '13/13/2026 12:00', '2026-01-20 24:00', '####'])(
  '%j is no time',
  (text) => expect(parseWallTime(text)).toBeUndefined(),
);
