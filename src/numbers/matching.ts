import { unescape } from 'node:querystring';
import { type PhoneNumber, parsePhoneNumberFromString as parse } from 'libphonenumber-js/max';
import { FEWEST_DIGITS, WHOLE_DIGITS, digitsOf, plainText, writtenNumbersIn } from './in-text.js';
import type { Country } from './spellings.js';

export type Match = 'same' | 'possible';

/** Every spelling of a number ends in the same digits. Stored calls are indexed by this many of them. */
const TAIL_DIGITS = 6;
const OUTSIDE_LINE = /^[0789]/;
/** What a carrier abroad may send. libphonenumber knows those of the PBX's own country. */
const EXIT_CODES = ['00', '011', '0011', '010', '810'];
/** With this many digits, the country code and the number are no chance ending of another number. */
const UNMISTAKABLE_DIGITS = 10;
/** What carriers send for ANONYMOUS, UNAVAILABLE, RESTRICTED, BLOCKED and UNKNOWN: those words on a keypad. */
const WITHHELD = /^(0*|1?(266696687|86282452253|7378742833|2562533|8656696))$/;

export const tailOf = (number: string) => digitsOf(number).slice(-TAIL_DIGITS);

/** Such as "anonymous", which any number of people may have called as. */
export const isWithheld = (number: string) => WITHHELD.test(digitsOf(plainText(number)));

/** The numbers in what a person typed or pasted, which may be a tel: or sip: link. */
export function typedNumbers(text: string): string[] {
  const plain = plainText(text);
  const [, link] = /\b(?:tel|callto|sips?):([^;?@]*)/i.exec(plain) ?? [];
  const numbers = writtenNumbersIn(link === undefined ? plain : unescape(link));
  const whole = numbers.filter((number) => digitsOf(number).length >= WHOLE_DIGITS);
  // The digits in a name such as agent1001 are no number.
  return whole.length > 0 || (link === undefined && /\p{L}/u.test(plain)) ? whole : numbers.slice(0, 1);
}

/** What some digits may stand for. */
interface Reading {
  digits: string;
  /** In E.164, the likeliest first. */
  numbers: string[];
  /** It has a plus, or is a valid number just as its country writes it. */
  isCertain: boolean;
  /** The ways in which it may end another spelling. */
  endings: string[];
}

/** As one dials it in that country. Without a trunk prefix that belongs there, it is only a guess. */
function asDialled(digits: string, country?: Country): PhoneNumber | undefined {
  const number = country && parse(digits, country);
  const lacksPrefix = number?.nationalNumber === digits && digitsOf(number.formatNational()) !== digits;
  return lacksPrefix ? undefined : number;
}

function read(text: string, country: Country | undefined, wasDialled: boolean): Reading {
  const [digits, hasPlus] = [digitsOf(text), text.startsWith('+')];
  const plain = hasPlus ? parse(text) : asDialled(digits, country);
  const guesses = hasPlus ? [] : guessesAt(digits, country, wasDialled);
  const all = [plain, ...guesses].filter((each) => each !== undefined);
  const valid = all.filter((each) => each.isValid());
  // A range that is newer than libphonenumber's data still has the right length.
  const numbers = [...valid, ...all.filter((each) => each.isPossible())];
  const endings = [
    ...valid.map(({ nationalNumber }) => nationalNumber),
    ...[
      ...numbers.flatMap((each) => [each.nationalNumber, digitsOf(each.formatNational())]),
      ...(hasPlus ? [digits] : [digits, digits.replace(OUTSIDE_LINE, '')]),
    ]
      .map((each) => each.replace(/^0+/, ''))
      .filter(({ length }) => length >= TAIL_DIGITS),
  ];
  const isCertain = Boolean(hasPlus ? plain?.isPossible() : plain?.isValid());
  return {
    digits,
    numbers: (valid.length > 0 ? valid : numbers).map(({ number }) => number),
    isCertain,
    endings,
  };
}

/** 912125550100 is New York with 9 for an outside line if it was dialled, and India if it is a caller's number. */
function guessesAt(digits: string, country: Country | undefined, wasDialled: boolean) {
  const outside = OUTSIDE_LINE.test(digits) ? asDialled(digits.slice(1), country) : undefined;
  const international = ['', ...EXIT_CODES]
    .filter((code) => digits.startsWith(code) && digits.length > WHOLE_DIGITS)
    .map((code) => parse(`+${digits.slice(code.length)}`))
    .filter((number) => number?.isValid());
  const bare = country && parse(digits, country);
  return wasDialled ? [outside, ...international, bare] : [...international, outside, bare];
}

/** Tells whether a stored number is a given one. Both are digits, perhaps after a plus. */
export class NumberMatcher {
  readonly #wanted: Reading;

  constructor(
    number: string,
    private readonly country?: Country,
  ) {
    this.#wanted = read(number, country, false);
  }

  /** An extension is nobody's number outside the PBX. */
  get isWhole(): boolean {
    return this.#wanted.digits.length >= WHOLE_DIGITS || this.#wanted.isCertain;
  }

  /** Whatever can match has one of these tails. */
  tails(): string[] {
    const { digits, endings } = this.#wanted;
    const extended = (tail: string): string[] =>
      tail.length >= TAIL_DIGITS
        ? [tail]
        : [tail, ...Array.from('0123456789').flatMap((digit) => extended(digit + tail))];
    const tails = [digits, ...endings].map(tailOf).filter(({ length }) => length >= FEWEST_DIGITS);
    return [...new Set(tails.flatMap(extended))];
  }

  match(number: string, wasDialled: boolean): Match | undefined {
    const wanted = this.#wanted;
    if (!digitsOf(number).endsWith(wanted.digits.slice(-FEWEST_DIGITS))) return undefined;
    const stored = read(number, this.country, wasDialled);
    const [first] = wanted.numbers;
    const isEqual = stored.digits === wanted.digits;
    // Five or six digits are an extension, or a whole number of a small country.
    if (isEqual && !this.isWhole) return wanted.digits.length > FEWEST_DIGITS ? 'possible' : undefined;
    if (this.isWhole && first && first === stored.numbers[0]) return 'same';
    const isShared = stored.numbers.some((each) => wanted.numbers.includes(each));
    // After any exit code, or a prefix that chooses a carrier.
    const isPrefixed =
      first !== undefined && !number.startsWith('+') && stored.digits.endsWith(first.slice(1));
    if (wanted.isCertain && stored.isCertain) return isShared || isPrefixed ? 'possible' : undefined;
    if (isEqual || (isPrefixed && !stored.isCertain && first.length > UNMISTAKABLE_DIGITS)) return 'same';
    const endsIn = (a: Reading, b: Reading) => b.endings.some((ending) => a.digits.endsWith(ending));
    return isShared || endsIn(stored, wanted) || endsIn(wanted, stored) ? 'possible' : undefined;
  }
}
