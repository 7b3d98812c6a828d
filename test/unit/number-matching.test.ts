import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { type CountryCode, getCountries, getExampleNumber } from 'libphonenumber-js/max';
import { proposeCountry } from '../../src/cli/country-proposal.js';
import { digitsOf, numbersIn, withoutNumbers } from '../../src/numbers/in-text.js';
import { NumberMatcher, isWithheld, tailOf, typedNumbers } from '../../src/numbers/matching.js';
import { spellingsOf } from '../../src/numbers/spellings.js';
import { tempFolders } from '../store/fixtures.js';

const examples = createRequire(import.meta.url)('libphonenumber-js/examples.mobile.json');
const folder = tempFolders();

/** As an erasure does it: only what the index leads to is compared. */
function match(typed: string, stored: string, country?: CountryCode, wasDialled = true) {
  const matcher = new NumberMatcher(typedNumbers(typed)[0], country);
  const found = numbersIn(stored).filter((number) => matcher.tails().includes(tailOf(number)));
  const matches = found.map((number) => matcher.match(number, wasDialled));
  return matches.includes('same') ? 'same' : matches.find(Boolean);
}

test.each([
  ' 020 7946 0123\n',
  '020\u20117946\u20110123',
  '\u202a+44\u00a020\u00a07946\u00a00123\u202c',
  '\u200e+44 (0)20 7946 0123',
  '(+44) 20.7946.0123',
  '٠٢٠ ٧٩٤٦ ٠١٢٣',
  '०२०७९४६०१२३',
  '＋４４２０７９４６０１２３',
  'tel:%2B44-20-7946-0123;ext=1234567',
  '<sip:+442079460123@192.168.100.200>',
  'Tel. 020 7946 0123 ext. 12',
  '902079460123',
  '011442079460123',
])('%j is that number', (typed) => {
  for (const stored of ['+442079460123', '02079460123', '902079460123', '900442079460123', '2079460123'])
    expect([stored, match(typed, stored, 'GB')]).toEqual([stored, 'same']);
});

test.each([
  ['07700900555', '07700900555@mobile', undefined, 'same'],
  ['+447700900555', '907700900555@mobile', 'GB', 'same'],
  ['+442079460123', 'out-02079460123-101-20260909-171200-1788973920.16.wav', 'GB', 'same'],
  ['+442079460123', '1234442079460123', undefined, 'same'],
  ['+442079460123', '00442079460123', undefined, 'same'],
  ['+12125550100', '912125550100', 'US', 'same'],
  ['+442079460123', '02079460123', undefined, 'possible'],
  ['020 7946 0123', '+442079460123', undefined, 'possible'],
  ['020 7946 0123', '902079460123', undefined, 'possible'],
  ['020 7946 0123', '79460123', 'GB', 'possible'],
  ['020 7946 0123', '+12079460123', 'GB', undefined],
  ['020 7946 0123', '+1 2079460123', 'GB', undefined],
  ['020 7946 0123', '02089460123', 'GB', undefined],
  ['2125550100', '3125550100', undefined, undefined],
  ['+33142685300', '0142685300', 'FR', 'same'],
  ['0123', '02079460123', 'GB', undefined],
  ['1001', '1001', 'DE', undefined],
] as const)('%s and %s in %s: %s', (typed, stored, country, result) => {
  expect(match(typed, stored, country)).toBe(result);
});

test('in every country, the usual spellings are the same number, and no other is missed', () => {
  const wrong = [];
  for (const country of getCountries()) {
    const number = getExampleNumber(country, examples);
    const [national, international] = [digitsOf(number.formatNational()), number.number.slice(1)];
    const usual = [number.number, national];
    const others = [
      international,
      number.nationalNumber,
      `0${number.nationalNumber}`,
      `9${national}`,
      `0${national}`,
    ];
    const exits = ['00', '011', '0011', '810', '001', '0021', '009'].map((code) => code + international);
    for (const typed of [number.formatInternational(), number.formatNational()]) {
      for (const stored of usual)
        if (match(typed, stored, country) !== 'same') wrong.push([country, typed, stored]);
      for (const stored of [...others, ...exits])
        if (!match(typed, stored, country)) wrong.push([country, typed, stored]);
      // The same text needs no matcher.
      for (const stored of usual)
        if (typed !== stored && !match(typed, stored)) wrong.push(['no country', typed, stored]);
      const neighbour = number.number.replace(/.(?=...$)/, (digit) => String((Number(digit) + 1) % 10));
      if (match(typed, neighbour, country)) wrong.push([country, typed, neighbour]);
    }
    if (match('+442079460123', '00442079460123', country) === undefined) wrong.push([country, 'foreign']);
    expect(spellingsOf('+442079460123', country)).toContain('+442079460123');
  }
  expect(wrong.map(String)).toEqual([]);
});

test('any text can be read, and no whole number is left in what is masked', () => {
  const text = fc.string({ unit: fc.constantFrom(...'0123456789 +-()%٣\u200e@a', 'tel:'), maxLength: 40 });
  const property = fc.property(text, (typed) => {
    for (const number of typedNumbers(typed)) {
      const matcher = new NumberMatcher(number, 'GB');
      if (digitsOf(number).length >= 7) expect(matcher.match(number, false)).toBe('same');
    }
    expect(withoutNumbers(typed)).not.toMatch(/\d{7}/);
  });
  fc.assert(property, { seed: 24, numRuns: 300 });
});

test('a date or an extension is not masked', () => {
  expect(withoutNumbers('020 7946 0123 asked 101 on 2026-01-31')).toBe('# asked 101 on 2026-01-31');
});

test('a withheld number is known', () => {
  expect(['anonymous', 'Restricted', '0000000000', '+266696687', '101'].map(isWithheld)).toEqual([
    true,
    true,
    true,
    true,
    false,
  ]);
});

test.each([
  ['country=uk', 'GB'],
  ['country = de ; ours', 'DE'],
  ['country=us\t\t; default location', undefined],
  ['country=xx', undefined],
  [undefined, undefined],
])('init reads %j in indications.conf as %s', (line, country) => {
  const etcDir = folder();
  if (line) writeFileSync(join(etcDir, 'indications.conf'), `[general]\n${line}\n[fr]\ndial = 440\n`);
  const proposal = proposeCountry(etcDir);
  expect(proposal.country).toBe(country);
  expect(proposal.countryAdvice).toContain(country ? `CALLREEL_COUNTRY=${country}` : 'Set CALLREEL_COUNTRY');
});
