import { Readable } from 'node:stream';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { fromFields, toFields } from '../../src/dashboard/data/period.js';
import { countLeftOut } from '../../src/dashboard/data/zip-index.js';
import { RecordingError, type RecordingErrorCode } from '../../src/recordings/errors.js';
import { zipOf } from '../../src/recordings/zip.js';
import { someCall } from '../store/spooled-call.js';

test('a date without a time comes back from the address as it was typed', () => {
  const dates = fc.date({ min: new Date('1971-01-01'), max: new Date('2999-12-31'), noInvalidDate: true });
  fc.assert(
    fc.property(dates, fc.constantFrom('since', 'until'), (at, bound) => {
      const date = at.toISOString().slice(0, 10);
      expect(toFields(bound, fromFields(bound, [date, '']))).toEqual([date, '']);
    }),
    { seed: 1 },
  );
});

test.each([
  [0, 0],
  [1, 0],
  [6, 3],
  [600, 300],
])('a ZIP of %i calls lacks %i recordings', async (size, lacking) => {
  const fates: (RecordingErrorCode | '')[] = [
    '',
    'recording_missing',
    'recording_deleted',
    'key_missing',
    'recording_absent',
    'recording_not_ready',
  ];
  let opened = 0;
  const zip = zipOf(Readable.from(Array.from({ length: size }, () => someCall())), async () => {
    const code = fates[opened++ % fates.length];
    if (code) throw new RecordingError(code, '');
    return Readable.from([Buffer.alloc(100)]);
  });
  expect(await countLeftOut(await new Response(zip).blob())).toBe(lacking);
});
