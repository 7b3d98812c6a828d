import { type CountryCode, parsePhoneNumberFromString as parse } from 'libphonenumber-js';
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

/** The digits that every spelling of a number, or of the start of one, has in it. Undefined for other text. */
export function significantDigits(text: string, country?: Country): string | undefined {
  if (!PHONE_LIKE.test(text)) return undefined;
  const [number, digits] = [parseWhole(text, country), digitsOf(text)];
  if (number?.isValid()) return number.nationalNumber;
  return digits.length >= WHOLE_DIGITS ? digits.replace(/^0{1,2}/, '') : digits;
}
