import {
  type CountryCode,
  Metadata,
  getCountryCallingCode,
  parsePhoneNumberFromString as parse,
} from 'libphonenumber-js';
import { WHOLE_DIGITS, digitsOf, plainText } from './in-text.js';

export type Country = CountryCode;

const PHONE_LIKE = /^\+?[\d\s()./-]+$/;

/** Carriers also send an international number without its plus. */
function parseWhole(text: string, country?: Country) {
  if (!PHONE_LIKE.test(text) || digitsOf(text).length < WHOLE_DIGITS) return undefined;
  const readings = [parse(text, country), parse(`+${digitsOf(text)}`)];
  return readings.find((each) => each?.isValid()) ?? (readings[0]?.isPossible() ? readings[0] : undefined);
}

/** The ways in which a PBX in this country may have stored the number. With no country there is only the text itself. */
export function spellingsOf(text: string, country?: Country): string[] {
  const number = country && parseWhole(plainText(text), country);
  if (!number) return [text];
  const [international, national] = [number.number.slice(1), number.formatNational()];
  // Whatever its type says, there is none where the exit code depends on the carrier.
  const dialled = number.format('IDD', { fromCountry: country }) as string | undefined;
  const formatted = [number.formatInternational(), dialled ?? national, national];
  const candidates = [
    ...[`+${international}`, international, number.nationalNumber, `0${number.nationalNumber}`],
    ...formatted.flatMap((each) => [each, each.replace(/[^\d+]/g, '')]),
    ...['00', '011'].map((exitCode) => exitCode + international),
  ];
  // A foreign number's national form is somebody else's number here.
  return [
    ...new Set([text, ...candidates.filter((each) => parseWhole(each, country)?.number === number.number)]),
  ];
}

/** A country's own code, and what is dialled there before an international number and before a national one. */
export function prefixesOf(country?: Country): { code?: string; exit: string; trunk: string } {
  if (!country) return { exit: '00', trunk: '0' };
  const metadata = new Metadata();
  metadata.selectNumberingPlan(country);
  // Its types leave out `nationalPrefix`, and that a missing value is 0.
  const plan = metadata.numberingPlan as unknown as Record<
    'defaultIDDPrefix' | 'IDDPrefix' | 'nationalPrefix',
    () => string | 0 | undefined
  >;
  return {
    code: getCountryCallingCode(country),
    exit: digitsOf(plan.defaultIDDPrefix() || plan.IDDPrefix() || '00'),
    trunk: plan.nationalPrefix() || '0',
  };
}
