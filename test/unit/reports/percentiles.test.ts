import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { packNumbers, unpackNumbers } from '../../../src/reports/packed-numbers.js';
import { Percentiles } from '../../../src/reports/percentiles.js';
import { seededRandom } from '../../lab/random.js';

const SIZES = [0, 1, 2, 20, 1023, 1024, 4097, 20_000];

// Below the limit of the first counts, of larger ones, and of none.
test.each(SIZES.flatMap((size) => [900, 40_000, 2 ** 41].map((limit) => [size, limit])))(
  'percentiles of %i values below %i are those of the sorted list',
  (size, limit) => {
    const random = seededRandom(size + 1);
    const values = Array.from({ length: size }, () => Math.floor(random() ** 2 * limit));
    const percentiles = new Percentiles();
    for (let from = 0; from < size; from += 700) percentiles.add(values.slice(from, from + 700));

    values.sort((a, b) => a - b);
    const firstWithShare = (percent) =>
      values.filter((_, index) => (index + 1) * 100 >= size * percent).slice(0, 1);
    expect(percentiles.at(50, 95)).toEqual([50, 95].flatMap(firstWithShare));
  },
);

test('a roll-up keeps every number, however large', () => {
  const number = fc.oneof(fc.nat(300), fc.nat(40_000), fc.maxSafeNat());
  fc.assert(
    fc.property(fc.array(number, { maxLength: 300, size: 'max' }), (numbers) => {
      expect(unpackNumbers(packNumbers(numbers))).toEqual(numbers.toSorted((a, b) => a - b));
    }),
    { seed: 1 },
  );
});
