import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { groupByCall, orderSegments, parseSegmentName } from '../../../src/import/names.js';

const RUNS = { seed: 20_240_101, numRuns: 500 };
const SUFFIXES = { left: '-in', right: '-out', mixed: '' };

const awkward = fc.constantFrom('_', '_1700000000', '-in', '-out', '.', '.wav', '7', '\n', ' ', '$(', '*');
const name = fc
  .string({
    unit: fc.oneof(awkward, fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })),
    minLength: 1,
  })
  .filter((text) => !/[/\0]/.test(text));
const segment = fc.record({
  epoch: fc.oneof(fc.nat(2_000_000_000), fc.integer({ min: 999_999_990, max: 1_000_000_010 })),
  roles: fc.subarray(Object.keys(SUFFIXES), { minLength: 1 }),
  extension: fc.constantFrom('wav', 'WAV', 'wav16', 'sln', 'sln16', 'ulaw', 'alaw', 'gsm', 'g722'),
});
const calls = fc.uniqueArray(
  fc.record({ name, segments: fc.uniqueArray(segment, { selector: ({ epoch }) => epoch, minLength: 1 }) }),
  { selector: (call) => call.name, maxLength: 5 },
);

test('files in any order come back as their calls, paired and in order of time', () => {
  fc.assert(
    fc.property(calls, fc.gen(), (calls, generate) => {
      const expected = new Map(
        calls.map(({ name, segments }) => [
          name,
          segments
            .toSorted((a, b) => a.epoch - b.epoch)
            .map(({ epoch, roles, extension }) => ({
              startMs: epoch * 1000,
              files: Object.fromEntries(
                roles.map((role) => [role, `/a_1/${name}_${epoch}${SUFFIXES[role]}.${extension}`]),
              ),
            })),
        ]),
      );
      const paths = [...expected.values()].flat().flatMap(({ files }) => Object.values(files));
      const shuffled = generate(fc.shuffledSubarray<string>, paths, { minLength: paths.length });

      const grouped = [...groupByCall(shuffled.map(parseSegmentName))];
      expect(new Map(grouped.map(([name, files]) => [name, orderSegments(files)]))).toEqual(expected);
    }),
    RUNS,
  );
});

test('thirteen digits are milliseconds', () => {
  expect(parseSegmentName('a_1700000000123-out.wav')).toMatchObject({
    startMs: 1_700_000_000_123,
    role: 'right',
  });
});

test.each([
  'beep.wav',
  '_1700000000.wav',
  'a_1700000000.mp3',
  'a_1700000000-in.txt',
  'a_1700000000.42.wav',
  'sales_15551234567.wav',
])('%s is no segment', (path) => expect(parseSegmentName(path)).toBeUndefined());

test('two files for one place are refused', () => {
  const files = ['a_1-in.wav', 'a_1-in.gsm'].map(parseSegmentName);

  expect(() => orderSegments(files)).toThrow('a_1-in.wav and a_1-in.gsm claim the same place');
});
