import { expect, test } from '@jest/globals';
import { Percentiles } from '../../../src/reports/percentiles.js';
import { seededRandom } from '../../lab/random.js';

test.each([0, 1, 2, 20, 4096, 4097, 20_000])(
  'percentiles of %i values are those of the sorted list',
  (size) => {
    const random = seededRandom(size + 1);
    const values = Array.from({ length: size }, () => Math.floor(random() ** 2 * 900));
    const percentiles = new Percentiles();
    for (let from = 0; from < size; from += 700) percentiles.add(values.slice(from, from + 700));

    values.sort((a, b) => a - b);
    const firstWithShare = (percent) =>
      values.filter((_, index) => (index + 1) * 100 >= size * percent).slice(0, 1);
    expect(percentiles.at(50, 95)).toEqual([50, 95].flatMap(firstWithShare));
  },
);
