import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { findCardData } from '../../../src/speech/detector.js';
import { maskTranscript } from '../../../src/speech/mask.js';
import type { Utterance } from '../../../src/speech/utterance.js';
import { said } from './said.js';

const RUNS = { seed: 27, numRuns: 300 };
const HOUR = 3_600_000;
const kindsIn = (...lines: (string | number)[]) => findCardData(said(...lines), HOUR).map(({ kind }) => kind);
const masked = (utterances: Utterance[]) =>
  maskTranscript(utterances, findCardData(utterances, HOUR)).map(({ text }) => text);

const ONES = 'zero one two three four five six seven eight nine'.split(' ');
const TEENS = 'ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen'.split(' ');
const TENS = '- - twenty thirty forty fifty sixty seventy eighty ninety'.split(' ');
const inWords = (digits: string) => [...digits].map((digit) => ONES[+digit]).join(' ');
const inPairs = ([a, b]: string) =>
  a === '0' || !b
    ? inWords(a + (b ?? ''))
    : a === '1'
      ? TEENS[+b]
      : TENS[+a] + (b === '0' ? '' : `-${ONES[+b]}`);

const spelling = fc.constantFrom<(digits: string) => string>(
  (digits) => digits,
  (digits) => [...digits].join('-'),
  (digits) => [...digits].join(', '),
  (digits) => digits.replace(/\d/g, (digit) => String.fromCodePoint(0x660 + +digit)),
  inWords,
  (digits) =>
    inWords(digits)
      .replace(/(?<=\w )zero/g, 'oh')
      .toUpperCase(),
  (digits) => inWords(digits).replace(/\b(\w+) \1\b/g, 'double $1'),
  (digits) => digits.match(/\d\d?/g)!.map(inPairs).join(', '),
);
const digits = (length: number) =>
  fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: length, maxLength: length });
const lead = fc.constantFrom('', 'um, ', 'and then ', "sorry, it's ");

/** Each group is a line of its own, which the agent may read back. */
const readingOf = (...sizes: number[]) =>
  fc
    .tuple(fc.boolean(), ...sizes.map((size) => fc.tuple(lead, spelling, digits(size))))
    .map(([isReadBack, ...groups]) =>
      groups.flatMap(([before, spell, group]) => [
        before + spell(group),
        isReadBack ? `>${group}` : '>Okay.',
      ]),
    );
const card = fc.oneof(readingOf(4, 4, 4, 4), readingOf(4, 6, 5), readingOf(8, 8), readingOf(16));
const prompt = fc.constantFrom('>Go ahead.', '>The long number, please?', '>Wie lautet die Nummer?');

test('a card number is found and wholly covered, however it is spelt, with or without a prompt or a check digit', () => {
  fc.assert(
    fc.property(prompt, card, (asking, reading) => {
      const utterances = said(20, asking, ...reading, '>Thank you.');
      const findings = findCardData(utterances, HOUR);
      expect(findings.map(({ kind }) => kind)).toEqual(['card-number']);
      for (const { fromMs, toMs } of utterances.slice(1, -1).filter(({ heard }) => heard !== 'Okay.')) {
        expect(findings[0].fromMs).toBeLessThan(fromMs);
        expect(findings[0].toMs).toBeGreaterThan(toMs);
      }
    }),
    RUNS,
  );
});

test('a phone number is no card, though it is read back and then said again', () => {
  const asking = fc.constantFrom('>Go ahead.', '>Your phone number?');
  fc.assert(
    fc.property(asking, fc.oneof(readingOf(3, 3, 4), readingOf(5, 3, 3)), (ask, reading) => {
      expect(kindsIn(ask, ...reading)).toEqual([]);
      expect(kindsIn(ask, ...reading, '>Say that again?', ...reading)).toEqual([]);
    }),
    RUNS,
  );
});

test('no three digits in a row are left in a transcript, even across lines', () => {
  const numbers = fc.oneof(card, readingOf(3), readingOf(1, 2), readingOf(2, 2, 2), readingOf(1, 1, 1));
  fc.assert(
    fc.property(prompt, numbers, (asking, reading) => {
      const text = masked(said(asking, ...reading)).join(' ');
      expect(text).toContain('[digits]');
      expect(text).not.toMatch(
        new RegExp(
          `\\p{Nd}|\\b(${[...ONES, ...TEENS, ...TENS.slice(2), 'oh', 'double'].join('|')})\\b`,
          'iu',
        ),
      );
    }),
    RUNS,
  );
});

test('whatever is heard, findings are in order, apart and within the recording, and no three numerals are kept', () => {
  const word = fc.oneof(
    fc.constantFrom(
      ...ONES,
      'oh',
      'double',
      'hundred',
      'and',
      'forty',
      'digits',
      'card number',
      'CVV',
      'expiry',
      'May',
    ),
    fc.nat(99_999).map(String),
    fc.string({ unit: 'grapheme', maxLength: 3 }),
  );
  const line = fc
    .tuple(fc.constantFrom('', '>'), fc.array(word))
    .map(([side, words]) => side + words.join(' '));
  fc.assert(
    fc.property(fc.array(fc.oneof(line, fc.nat(60))), (lines) => {
      const utterances = said(...lines);
      const durationMs = utterances.at(-1)?.toMs ?? 0;
      const edges = findCardData(utterances, durationMs).flatMap(({ fromMs, toMs }) => [fromMs, toMs]);
      expect([0, ...edges, durationMs]).toEqual([0, ...edges, durationMs].toSorted((a, b) => a - b));
      expect(findCardData(utterances.toReversed(), durationMs)).toEqual(findCardData(utterances, durationMs));
      for (const text of masked(utterances)) expect(text).not.toMatch(/\d[ ,.-]*\d[ ,.-]*\d/);
    }),
    RUNS,
  );
});

test.each([
  [['>Card number, please.', 'Four nine two nine, mumble mumble, one seven three'], ['card-number']],
  [['four thousand nine hundred and twenty-nine, five hundred six, triple oh, 1234 56'], ['card-number']],
  [['4242 4242 4242 4242'], ['card-number']],
  [['卡号是四九二九一七三六五零二八四四一七'], ['card-number']],
  [['>And your account number?', '4929 1736 5028 4417'], ['card-number']],
  [['>And the three digits on the back?', 'Two oh for.'], ['security-code']],
  [['My CVV is 1234.'], ['security-code']],
  [['>What is the expiry date?', 'Oh four, twenty-nine.'], ['expiry-date']],
  [['>Valid through?', 'March 29.'], ['expiry-date']],
  [['>And the three digits on the back?', 'I cannot find them.'], []],
  [['>I have texted you a security code.', '481 902'], []],
  [['>The last four digits of your card?', '4417', '>Again?', '4417'], []],
  [['>What does the card end in?', '9913', '>Say that again?', '9913'], []],
  [['>Your order number?', '6057 654505', '>And your phone number?', '05892 719166'], []],
  [['I owe 42 dollars.', '0164 2186 5061'], []],
  [['6488 0061 6531', '>Sorry?', '648 8061 6531'], []],
  [['214 572 4119', '>Could you say that again?', '210 510 8411'], []],
  [['0164 2186 5061', '>Where can we ring you?', '555 0134 222'], []],
  [['A table for four on the 12th.', '007 346 080 083'], []],
  [
    ['>Card?', '4929', '>What are the next four?', '1736', '>And what comes after that?', '5028 4410'],
    ['card-number'],
  ],
  [
    ['Oh, I found it 17194 U.A.S. 4814', 15, '>The expiry date?', '03 29'],
    ['card-number', 'expiry-date'],
  ],
  [['>Your gift card number?', '6032 1177 9045'], []],
  [['My passport expires in March 2029.'], []],
  [['>Card number, please.', 60, 'Call me on 555 0134 222.'], []],
  [['It was $1,234.56 on the first bill, and this time it came to $2,345.67, due on 12/03/2027.'], []],
])('%j holds %j', (lines, kinds) => {
  expect(kindsIn(...lines)).toEqual(kinds);
});

test('a finding leaves room for the digits that were not heard', () => {
  const lengthOf = (heard: string) => {
    const [{ fromMs, toMs }] = findCardData(said(30, '>Card number?', heard), HOUR);
    return toMs - fromMs;
  };
  expect(lengthOf('4929 1736') - lengthOf('4929 1736 5028 4417')).toBeGreaterThan(0);
});

test('a finding is as long as a reading takes, whatever times the server gave', () => {
  const [utterance] = said(30, '4929 1736 5028 4417');
  const [{ fromMs, toMs }] = findCardData([utterance], HOUR);
  expect(utterance.toMs - fromMs).toBeGreaterThan(9000);
  expect(toMs - utterance.fromMs).toBeGreaterThan(9000);
});

test('small numbers and other words stay in a transcript, but not among a card number', () => {
  expect(masked(said('I have two questions, both of them about table 12.', 30, 'Room 214, please.'))).toEqual(
    ['I have two questions, both of them about table 12.', 'Room [digits], please.'],
  );
  expect(masked(said('>Card number?', 'It is 4929 1736 heaven 028 4417, thanks.'))[1]).toBe(
    'It is [digits], thanks.',
  );
});
