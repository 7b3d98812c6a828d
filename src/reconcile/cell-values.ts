// Ids and phone numbers, which a spreadsheet takes for quantities.
import { WHOLE_DIGITS } from '../numbers/in-text.js';

/** An optional system name, the second at which the channel was made, and a counter. */
const UNIQUE_ID = /^(?:.+-)?(\d{10})[.,]\d+$/;
const QUANTITY = /^\d+(?:[.,](\d+))?(?:E\+?(\d+))?$/i;

/** Empty if the cell holds no id. Even one that looks whole may have been rounded, or have lost a last zero. */
export const uniqueIdIn = (cell = '') => (UNIQUE_ID.test(cell) ? cell.replace(/,(?=\d+$)/, '.') : '');

export const createdAt = (uniqueid: string) => 1000 * Number(UNIQUE_ID.exec(uniqueid)?.[1]);

/** Gives a test of whether a spreadsheet could have made this cell of a value, as it makes 4.42E+11 of 441632960123. */
export function roundedFrom(cell: string): (value: string) => boolean {
  const parts = QUANTITY.exec(cell);
  if (!parts) return () => false;
  const [, decimals = '', exponent = '0'] = parts;
  const [shown, lastPlace] = [Number(cell.replace(',', '.')), 10 ** (Number(exponent) - decimals.length)];
  return (value) => Math.abs(Number(value) - shown) < lastPlace;
}

/** The digits that stay when a dialplan changes a prefix, or a spreadsheet drops a zero. Empty if there are none. */
export const lastDigitsOf = (number: string) =>
  number
    .replace(/[.,]0+$|\D/g, '')
    .replace(/^0+/, '')
    .slice(-WHOLE_DIGITS);

export const isScientific = (cell: string) => /\dE\+?\d+$/i.test(cell);
