import { getCountries, getCountryCallingCode } from 'libphonenumber-js';
import { WHOLE_DIGITS } from './in-text.js';
import type { Country } from './spellings.js';

const CODES = new Set<string>(getCountries().map((country) => getCountryCallingCode(country)));
const NATIONAL = 'national';

/**
 * Where a number leads, as far as that can be told without knowing where it was dialled: "+44", "011+44", "national",
 * or "" for an extension. It is stored in this form, so that a later change of COUNTRY applies to old calls too.
 */
export function destinationOf(number: string): string {
  const [, exitCode, digits = ''] = /^(\+|0011|00|011)?(\d+)$/.exec(number) ?? [];
  if (digits.length < WHOLE_DIGITS) return '';
  const code = exitCode && [1, 2, 3].map((length) => digits.slice(0, length)).find((each) => CODES.has(each));
  if (code) return `${exitCode === '011' ? exitCode : ''}+${code}`;
  return exitCode === '+' ? '' : NATIONAL;
}

/** Such as "+44", or "" if it is not known. Outside North America, 011 begins a national number. */
export function countryCodeOf(destination: string, country?: Country): string {
  const home = country ? `+${getCountryCallingCode(country)}` : '';
  if (destination.startsWith('011')) return home === '+1' ? destination.slice(3) : home;
  return destination === NATIONAL ? home : destination;
}

export function destinationsIn(code: string, country?: Country): string[] {
  const all = [NATIONAL, ...[...CODES].flatMap((each) => [`+${each}`, `011+${each}`])];
  return all.filter((destination) => countryCodeOf(destination, country) === code);
}
