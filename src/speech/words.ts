// Every word that the detector and the mask know.

/** From zero up. A slash sets apart the spellings of one number. */
const COUNTING = [
  `zero/nought/naught/nil one two three four five six seven eight nine/niner
   ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen`,
  // Single digits in Spanish, French, German, Italian, Portuguese, Dutch and Chinese, so that they are masked too.
  'cero uno dos tres cuatro cinco seis siete ocho nueve',
  'zéro un deux trois quatre cinq six sept huit neuf',
  'null eins zwei/zwo drei vier fünf sechs sieben acht neun',
  'zero uno due tre quattro cinque sei sette otto nove',
  'zero uma dois três quatro cinco seis/meia sete oito nove',
  'nul een/één twee drie vier vijf zes zeven acht negen',
  '零/〇 一/幺 二 三 四 五 六 七 八 九',
];

/** What a recogniser writes for a digit that it mishears, and the digits that are also everyday words. */
const SOUNDS_LIKE = 'oh/o won/un/een to/too/due tree/free for/fore fife sex/sicks sept ate';

function valuesOf(row: string, valueAt = (place: number) => place): [string, number][] {
  return row
    .split(/\s+/)
    .flatMap((spellings, place) =>
      spellings.split('/').map((word): [string, number] => [word, valueAt(place)]),
    );
}

export const NUMBER_WORDS = new Map([
  ...COUNTING.flatMap((row) => valuesOf(row)),
  ...valuesOf('twenty thirty forty/fourty fifty sixty seventy eighty ninety', (place) => 20 + 10 * place),
]);

/** These are digits only beside another number. */
export const DOUBTFUL_DIGITS = new Map(valuesOf(SOUNDS_LIKE));

export const REPEATS = new Map([
  ['double', 2],
  ['triple', 3],
  ['treble', 3],
  ['quadruple', 4],
]);

/** By the zeros that they stand for. */
export const MAGNITUDES = new Map([
  ['hundred', 2],
  ['thousand', 3],
]);

export const MONTHS = new Set(
  'january february march april may june july august september october november december'.split(' '),
);

/** A number before one of these is a length, as in "the three digits on the back". */
export const LENGTH_WORDS = new Set(['digit', 'digits']);

/** A number before one of these is a price or a day, and part of no card number. */
export const UNITS = new Set('dollars pounds euros cents pence st nd rd th'.split(' '));

/** What the next number is said to be. Each is matched against words in lower case, with one space between. */
export const PROMPTS = {
  'card-number':
    /(?<!(?:gift|loyalty|sim|membership|library|insurance|id) )\bcard (?:(?:and \w+ )?number|details|is)|\b(?:credit|debit|payment|bank|your|the|my|new|another|other|which|what|by) card|\blong (?:card )?number|\b(?:visa|master ?card|amex|american express)|\b(?:1[56]|sixteen|fifteen) digit|\bnext (?:4|four)/g,
  'security-code':
    /\b(?:security|verification) (?:code|number|digits|value)|\bc ?[vs] ?[vc2]\b|\b(?:digits?|numbers?|code) (?:on|from) the (?:back|reverse)/g,
  'expiry-date': /\bexpir(?:y|ation|es?)\b|\b(?:valid|good) (?:until|through|thru)/g,
  other:
    /\b(?:phone|telephone|mobile|cell|contact|order|account|routing|tracking|policy|invoice|member(?:ship)?|customer|serial|ticket|case|booking|confirmation|best|gift card|loyalty card) (?:number|id|code)|\b(?:(?:which|what) (?:account|order)|reference|sort code|zip|post ?code|date of birth|address|reach you|call (?:me|you) (?:back )?(?:on|at)|last (?:4|four)|card end|end(?:s|ing)? (?:in|with)|passport|licen[cs]e|warranty|contract|subscription|voucher)/g,
  again: /\b(?:that again|repeat|once more|one more time|pardon)/g,
} as const;

export type Topic = keyof typeof PROMPTS;
