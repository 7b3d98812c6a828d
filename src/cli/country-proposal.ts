import { isSupportedCountry } from 'libphonenumber-js';
import { readConfig, valueIn } from '../asterisk/config-file.js';
import { reasonOf } from '../lib/errors.js';

/** Asterisk's names of tone zones that are not ISO 3166 codes. */
const ZONES: Partial<Record<string, string>> = { UK: 'GB', 'US-OLD': 'US' };

/** The country whose tones the PBX plays. Asterisk's sample file says "us" wherever it is installed. */
export function proposeCountry(etcDir: string): { country?: string; countryAdvice: string } {
  const unknown = (why: string) => ({
    countryAdvice: `Set CALLREEL_COUNTRY, such as GB or US, so that a number is found in every spelling.\n${why}`,
  });
  let zone;
  try {
    zone = valueIn(readConfig(etcDir, 'indications.conf').lines, 'general', 'country')?.toUpperCase() ?? '';
  } catch (error) {
    return unknown(`The PBX does not show its country: ${reasonOf(error)}`);
  }
  if (zone === 'US')
    return unknown('indications.conf says "us", but so does the sample that comes with Asterisk.');
  const country = ZONES[zone] ?? zone;
  if (!isSupportedCountry(country)) return unknown('indications.conf names no country.');
  return { country, countryAdvice: `CALLREEL_COUNTRY=${country} is the country in indications.conf.` };
}
