import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { KeyMatcher } from '../../../src/calls/pause/key-codes.js';

const DEFAULTS = { pauseKeys: '#1', resumeKeys: '#3' };

function commandsIn(keys: string, settings = DEFAULTS, gapMs = 200) {
  const matcher = new KeyMatcher(settings);
  return [...keys].flatMap((key, index) => matcher.press('a', key, index * gapMs, 100).command ?? []);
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

test('a longer featuredigittimeout lets the keys of a code be further apart', () => {
  const matcher = Object.assign(new KeyMatcher(DEFAULTS), { digitTimeoutMs: 3000 });
  matcher.press('a', '#', 0, 100);
  expect(matcher.press('a', '1', 2500, 100).command).toBe('pause');
});

/** A space is a wait of two seconds. Gives the resume codes that stand, by the place of their last key. */
function resumesIn(keys: string): number[] {
  const [matcher, resumes] = [new KeyMatcher(DEFAULTS), new Map<number, number>()];
  let at = 0;
  for (const [index, key] of [...keys].entries()) {
    at += key === ' ' ? 2000 : 300;
    const { command, isInRun, falseResumeAt } = key === ' ' ? {} : matcher.press('a', key, at, 100);
    if (command === 'resume' && !isInRun) resumes.set(at, index);
    resumes.delete(falseResumeAt);
  }
  return [...resumes.values()];
}

test.each([
  ['25#3714', 0],
  ['25#3', 0],
  ['25 #3714', 0],
  ['25 #3', 1],
  ['25##3', 1],
  ['25#3#3', 1],
  ['#1#3', 1],
  ['#31', 1],
  ['#3*2101', 1],
  ['#3 714', 1],
])('%j holds %i resumes', (keys, count) => expect(resumesIn(keys)).toHaveLength(count));

test('the resume code stands just where no digit comes before it, and fewer than three come after it', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'##3317* '), maxLength: 30, size: 'max' }), (keys) => {
      const expected = [...keys.matchAll(/(?<=^|\D|#[13])#3(?!\d{3})/g)].map(({ index }) => index + 1);
      expect(resumesIn(keys)).toEqual(expected);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test.each([
  ['the end of a code that the hook saw whole', '1', 1010, false],
  ['a digit', '1', -Infinity, true],
  ['a digit after a code that the hook saw whole', '4', 990, true],
  ['a digit that came before the hook had acted', '#14', 1010, true],
])('the resume code after %s', (_, before, hookedAt, isInRun) => {
  const matcher = new KeyMatcher(DEFAULTS);
  for (const [index, key] of [...before].entries())
    matcher.press('a', key, 1000 - 50 * (before.length - 1 - index), 40);
  matcher.press('a', '#', 1800, 100, hookedAt);
  expect(matcher.press('a', '3', 2000, 100, hookedAt)).toMatchObject({ command: 'resume', isInRun });
});

test("one channel's keys do not finish another's code", () => {
  const matcher = new KeyMatcher(DEFAULTS);
  matcher.press('a', '#', 0, 100);
  expect([matcher.press('b', '3', 100, 100).command, matcher.press('a', '1', 200, 100).command]).toEqual([
    undefined,
    'pause',
  ]);
});
