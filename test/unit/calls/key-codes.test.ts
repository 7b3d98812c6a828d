import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { KeyMatcher } from '../../../src/calls/pause/key-codes.js';

const DEFAULTS = { pauseKeys: '#1', resumeKeys: '#3' };

function commandsIn(keys: string, settings = DEFAULTS, gapMs = 200) {
  const matcher = new KeyMatcher(settings);
  return [...keys].flatMap((key, index) => matcher.press('a', key, index * gapMs, 100) ?? []);
}

test('finds just the codes that a search of the whole string finds', () => {
  const keys = fc.string({ unit: fc.constantFrom(...'#*139'), maxLength: 30, size: 'max' });
  const settings = { pauseKeys: '**1', resumeKeys: '#3' };
  fc.assert(
    fc.property(keys, (pressed) => {
      const expected = (pressed.match(/\*\*1|#3/g) ?? []).map((code) => (code === '#3' ? 'resume' : 'pause'));
      expect(commandsIn(pressed, settings)).toEqual(expected);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('the same keys for both are a toggle', () => {
  expect(commandsIn('*9*9', { pauseKeys: '*9', resumeKeys: '*9' })).toEqual(['toggle', 'toggle']);
});

test('keys more than a second apart are no code', () => {
  expect([1100, 1101].map((gapMs) => commandsIn('#3', DEFAULTS, gapMs))).toEqual([['resume'], []]);
});

test("one channel's keys do not finish another's code", () => {
  const matcher = new KeyMatcher(DEFAULTS);
  matcher.press('a', '#', 0, 100);
  expect([matcher.press('b', '3', 100, 100), matcher.press('a', '1', 200, 100)]).toEqual([
    undefined,
    'pause',
  ]);
});
