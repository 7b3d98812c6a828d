import { plainText } from './in-text.js';

const DATE = /(?<!\d)(?:(?:19|20)\d\d-[01]\d-[0-3]\d|[0-3]?\d([./-])[0-3]?\d\1(?:19|20)\d\d)(?!\d)/g;
const DIGITS_IN_A_ROW = /(\d[ -]?){13}/;
const CARD_GROUPS = /\d{4}([ .,/_-]{1,3})(\d{4}\1\d{4}\1\d{4}|\d{6}\1\d{4})/;

/** The check digit is not looked at, since a card number with one slip in it is as much of a leak. */
export function mayHoldCardNumber(text: string): boolean {
  const undated = plainText(text).replace(DATE, 'date');
  return DIGITS_IN_A_ROW.test(undated) || CARD_GROUPS.test(undated);
}
