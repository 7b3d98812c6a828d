import { expect, test } from '@jest/globals';
import { countryCodeOf, destinationOf } from '../../src/numbers/country-codes.js';
import { spellingsOf } from '../../src/numbers/spellings.js';

test.each([
  ['GB', '+442079460000 02079460000 442079460000 00442079460000 2079460000'],
  ['US', '+12125550100 2125550100 12125550100'],
  ['US', '+442079460000 011442079460000'],
  ['DE', '+4930901820 030901820 004930901820'],
  ['IT', '+390236618300 0236618300 00390236618300'],
] as const)('in %s, each of %s leads to all the others', (country, list) => {
  const spellings = list.split(' ');
  for (const each of spellings) expect(spellingsOf(each, country)).toEqual(expect.arrayContaining(spellings));
});

test("a foreign number's national form is somebody else's, and an extension or a name has one spelling", () => {
  expect(spellingsOf('+33142685300', 'GB')).not.toContain('0142685300');
  for (const text of ['101', '946000', 'anonymous', '']) expect(spellingsOf(text, 'GB')).toEqual([text]);
});

test.each([
  ['+12125550100', undefined, '+1'],
  ['+14155550100', 'GB', '+1'],
  ['00353123456789', 'GB', '+353'],
  ['011442079460000', 'US', '+44'],
  ['01134960000', 'GB', '+44'],
  ['02079460000', 'GB', '+44'],
  ['02079460000', undefined, ''],
  ['101', 'GB', ''],
] as const)('%s dialled in %s has the country code "%s"', (number, country, code) => {
  expect(countryCodeOf(destinationOf(number), country)).toBe(code);
});
