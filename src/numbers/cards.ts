import { plainText } from './in-text.js';

const DATE = /(?<!\d)(?:(?:19|20)\d\d-[01]\d-[0-3]\d|[0-3]?\d([./-])[0-3]?\d\1(?:19|20)\d\d)(?!\d)/g;
const DIGITS_IN_A_ROW = /(\d[ -]?){13}/;
const CARD_GROUPS = /\d{4}([ .,/_-]{1,3})(\d{4}\1\d{4}\1\d{4}|\d{6}\1\d{4})/;

/** The check digit is not looked at, since a card number with one slip in it is as much of a leak. */
export function mayHoldCardNumber(text: string): boolean {
  const undated = plainText(text).replace(DATE, 'date');
  return DIGITS_IN_A_ROW.test(undated) || CARD_GROUPS.test(undated);
}

const HEX_ID = /\b(?:[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|(?=\d*[a-f])(?:[\da-f]{8}){3,})\b/gi;
const DIGIT_GROUPS = /\+?\d(?:[ -]?\d)*/g;
/** They go by shape and not by the check digit, which would refuse one in ten of a CRM's ids at random. */
const NO_CARDS = [
  // Too short, but for its zeros.
  /^(?=\d{13})0+\d{0,12}$/,
  // No card starts with 20 or 21, and one that starts with 1 has 15 digits.
  /^0*(?:2[01]\d{11,17}|1(?!\d{14}$)\d{12,18})$/,
  // One that starts with 7, 8 or 9 has 16 or more.
  /^[7-9]\d{12,14}$/,
  // A year and a serial number, Amazon's orders, and phone numbers.
  /^20\d\d-\d{9,12}$/,
  /^\d{3}-\d{7}-\d{7}$/,
  /^\+(?:\d[ -]?){13,14}$/,
];

/** As `mayHoldCardNumber`, for a program's ids, which often have many digits in a shape that no card has. */
export function idMayHoldCardNumber(text: string): boolean {
  const rest = plainText(text)
    .replace(HEX_ID, 'id')
    .replace(DIGIT_GROUPS, (digits) => (NO_CARDS.some((shape) => shape.test(digits)) ? 'id' : digits));
  return mayHoldCardNumber(rest);
}
