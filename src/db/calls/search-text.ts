import type { Call } from '../../calls/call.js';
import type { Attributes } from '../../calls/model/attributes.js';
import { WHOLE_DIGITS, digitsOf, plainText } from '../../numbers/in-text.js';
import { type Country, prefixesOf } from '../../numbers/spellings.js';

// What `q` looks in, and what it looks for. A change to `searchTextOf` needs a migration that rewrites the stored texts.

/** PostgreSQL refuses a NUL in text and a long value in an index. The JSON keeps the text as it was sent. */
export const searchable = (text: string) => text.slice(0, 200).replaceAll('\0', '\uFFFD');

const APOSTROPHES = /['`´‘’ʻʼ′]/g;
/** The letters that Unicode does not take apart. */
const LETTERS: Record<string, string> = {
  ...{ æ: 'ae', œ: 'oe', ß: 'ss', þ: 'th' },
  ...{ ð: 'd', đ: 'd', ħ: 'h', ı: 'i', ł: 'l', ø: 'o', ς: 'σ' },
};

/** Without letter case, accents or apostrophes. */
export const fold = (text: string) =>
  plainText(text.replace(APOSTROPHES, ''))
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}|'/gu, '')
    .replace(/[^ -~]/g, (letter) => LETTERS[letter] ?? letter);

const folded = (text: string) => fold(searchable(text));

/** It marks the start of a whole number that has no plus. `folded` leaves none in any other text. */
const START = '\t';
/** A country code of E.164. */
const CODE = '[17]|2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|[2-9]\\d\\d';
/** An exit code, or so many digits that the plus was left out, and then a country code and the rest. */
const INTERNATIONAL = new RegExp(String.raw`^(?:\+|00(?:11)?|011(?=\d{10})|(?=\d{11}))(${CODE})(\d{4,})$`);
/** A country code, or as much of one as has been typed. */
const TYPED_CODE = new RegExp(String.raw`^(?:${CODE}|\d{1,2}$)`);

/** An international number is also there as its own country would write it. */
function numberTexts(text: string): string[] {
  const number = folded(text).replace(/[ ()./-]/g, '');
  const [, code, national] = INTERNATIONAL.exec(number) ?? [];
  const isMarked = /^(?!00)\d+$/.test(number) && number.length >= WHOLE_DIGITS;
  return [isMarked ? START + number : number, ...(code ? [`+${code}${national}`, `0${national}`] : [])];
}

export function searchTextOf({ from, to, agents }: Call): string {
  const [texts, numbers] = [
    [from.name, ...agents],
    [from.number, to.number],
  ];
  return [...new Set([...texts.map(folded), ...numbers.flatMap(numberTexts)])].join('\n');
}

const NUMBER = /^[+\d ()./-]+$/;

/** It follows `searchTextOf`. It has no keys, or a search for Tom would find every call that has a `customer`. */
export function attributesTextOf(attributes: Attributes): string {
  const texts = Object.values(attributes)
    .map(folded)
    .flatMap((value) => (NUMBER.test(value) ? [value, ...numberTexts(value)] : value));
  return ['', ...new Set(texts)].join('\n');
}

/** What follows the prefix. That is nothing yet, while the prefix itself is being typed. */
const after = (prefix: string, digits: string) =>
  digits.startsWith(prefix) ? [digits.slice(prefix.length)] : prefix.startsWith(digits) ? [''] : [];

/** No rule here depends on the length of what was typed, so that one more digit never finds more. */
function waysToStore(typed: string, country?: Country): string[] {
  const digits = digitsOf(typed.replace(/(?<=\d ?)\(0(\)|$)/, ''));
  const hasPlus = /^\(?\+/.test(typed);
  // At a site that names no country, the one that was typed may be its own.
  const { code = hasPlus ? TYPED_CODE.exec(digits)?.[0] : undefined, exit, trunk } = prefixesOf(country);
  const international = hasPlus ? [digits] : [...after('00', digits), ...after(exit, digits)];
  const atHome = code ? [digits, ...international].flatMap((each) => after(code, each)) : [];
  const national = [
    ...(hasPlus || digits.startsWith('00') ? [] : after(trunk, digits)),
    ...atHome.flatMap((each) => [each, ...after(trunk, each)]),
  ];
  return [
    typed,
    hasPlus ? START + digits : digits,
    ...international.map((each) => `+${each}`),
    ...national.flatMap((each) => [START + each, START + trunk + each, ...(code ? [`+${code}${each}`] : [])]),
  ];
}

/** Groups of digits in a row are one word. */
const WORD = /(?:[+(]*\d[\d()./-]*)(?: [\d()./-]+)*(?![^ ,])|[^ ,]+/g;

/** For each word of a search, the texts of which a call must have one. */
export function wordsOf(q: string, country?: Country): string[][] {
  const words = (folded(q).match(WORD) ?? []).filter((word) => !/^[+()./-]+$/.test(word));
  return words.map((word) => (NUMBER.test(word) ? [...new Set(waysToStore(word, country))] : [word]));
}
