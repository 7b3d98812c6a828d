/** Anything shorter is an extension or a part of a number, except in the smallest countries. */
export const WHOLE_DIGITS = 7;
/** The shortest national number of any country. */
export const FEWEST_DIGITS = 4;

const DIGIT = /\p{Nd}/u;
/** Groups of digits with what people put between them. */
const WRITTEN_NUMBER = /(?:\+[ (]{0,2})?\d+(?:[ ()./-]{1,3}\d+)*/g;
const DATE = /^\d{4}-[01]\d-[0-3]\d$|^[0-3]?\d([./])[0-3]?\d\1\d{4}$/;

export const digitsOf = (text: string) => text.replace(/\D/g, '');

/** Unicode has the digits of each script in a row, from 0 to 9. */
function asciiDigit(digit: string): string {
  const code = digit.codePointAt(0) ?? 0;
  let first = code;
  while (DIGIT.test(String.fromCodePoint(first - 1))) first--;
  return String((code - first) % 10);
}

/** With ASCII's digits, spaces and hyphens, and without the invisible marks that come with a pasted number. */
export const plainText = (text: string) =>
  text
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .replace(/(?![0-9])\p{Nd}/gu, asciiDigit)
    .replace(/[\p{Pd}\u2212\u30fc]/gu, '-')
    .replace(/\s+/g, ' ')
    .trim();

const compact = (written: string) => written.replace(/[^\d+]/g, '');

/** Each number in a text, as digits and perhaps a plus. */
export const writtenNumbersIn = (text: string) => (plainText(text).match(WRITTEN_NUMBER) ?? []).map(compact);

/** All that may be a number. In a file's name, a hyphen may join the parts of one number, or stand between two. */
export function numbersIn(text: string): string[] {
  const all = (plainText(text).match(WRITTEN_NUMBER) ?? []).flatMap((written) => {
    const groups = written.match(/\+?\d+/g) ?? [];
    // After a country code, a group is not a number of this country.
    const parts = /^\+\D*\d{1,3}\D/.test(written)
      ? []
      : groups.filter(({ length }) => length >= WHOLE_DIGITS);
    return [compact(written), ...parts];
  });
  return [...new Set(all)].filter((number) => digitsOf(number).length >= FEWEST_DIGITS);
}

/** The text with # in the place of whatever may be a whole number. */
export function withoutNumbers(text: string): string {
  const plain = plainText(text);
  const masked = plain.replace(WRITTEN_NUMBER, (written) =>
    digitsOf(written).length < WHOLE_DIGITS || DATE.test(written) ? written : '#',
  );
  return masked === plain ? text : masked;
}
