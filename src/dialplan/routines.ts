import type { Application } from './applications.js';
import { SUBSTITUTED, argumentsOf, isClosed, maskOf } from './arguments.js';
import { type ListVariables, UNCOUNTED, withCommas } from './list-variables.js';

/** callreel's pre-dial routines, by the option that runs each. */
const ROUTINES = { B: 'callreel-dial', b: 'callreel-leg' } as const;
type Letter = keyof typeof ROUTINES;
const LETTERS = ['B', 'b'] as const;

export const BOTH_ROUTINES = LETTERS.map(optionFor).join('');

/** Which argument holds the options. */
const OPTIONS_AT = new Map<string | undefined, number>([
  ['dial', 2],
  ['queue', 1],
  ['retrydial', 5],
]);

/** Variables that never hold a list of arguments. Gosub and Macro have split theirs already. */
const SINGLE_VALUE = /^\$(\[|\{(EXTEN|MACRO_EXTEN|ARG\d+|PJSIP_DIAL_CONTACTS|HINT|CALLERID|FILTER)\b)/;

export type Doubt = 'unclosed' | 'options' | 'arguments' | 'list' | 'routine' | 'retry';

export interface Insertion {
  at: number;
  text: string;
}

/** How a Dial or a Queue stands, and what would give it both routines. */
export interface Review {
  lacks: Letter[];
  /** The context of the dialplan's own b() routine. */
  ownLegRoutine?: string;
  insertions: Insertion[];
  doubts: Doubt[];
}

/** One option, such as `t` or `L(60000)`. A variable's letter is SUBSTITUTED. */
interface Option {
  letter: string;
  /** Just after the letter. */
  at: number;
  argument?: string;
}

function optionFor(letter: Letter): string {
  return `${letter}(${ROUTINES[letter]}^s^1)`;
}

/** Undefined for an application that does not dial. */
export function review(
  { name, data, at, lacksParenthesis }: Application,
  lists: ListVariables,
): Review | undefined {
  const place = OPTIONS_AT.get(name);
  if (place === undefined || data.trim() === '') return undefined;
  const args = argumentsOf(withCommas(data, lists));
  const leading = args.slice(0, place);
  const before = leading.join();
  const isHidden = before.includes(UNCOUNTED) || (args.length > place && data[before.length] !== ',');
  // If an unknown variable holds commas after all, ours only become a Dial's URL. A Queue might run them as an AGI.
  if (isHidden || (name === 'queue' && args.length === 1 && mayBeList(data))) {
    const lacks = LETTERS.filter((letter) => !data.includes(`${letter}(${ROUTINES[letter]}^`));
    return { lacks, insertions: [], doubts: ['list'] };
  }
  const [text = ''] = argumentsOf(data.slice(before.length + 1));
  const start = at + Math.min(before.length + 1, data.length);
  const options = optionsOf(text, start);
  // Asterisk runs only the last routine of each kind.
  const last = (letter: Letter) => options.findLast((option) => option.letter === letter);
  const lacks = LETTERS.filter((letter) => contextOf(last(letter)) !== ROUTINES[letter]);
  const found = { lacks, ownLegRoutine: lacks.includes('b') ? contextOf(last('b')) : undefined };
  if (!isClosed(data)) return { ...found, insertions: [], doubts: ['unclosed'] };

  const doubts: Doubt[] = name === 'retrydial' ? ['retry'] : [];
  const isBare = args.length <= place + 1 && ['', BOTH_ROUTINES].includes(text);
  if (name !== 'queue' && isBare && mayBeList(leading.findLast(Boolean))) doubts.push('arguments');
  const variable = options.findLast(({ letter }) => letter === SUBSTITUTED);
  if (variable && LETTERS.some((letter) => (last(letter)?.at ?? 0) < variable.at)) doubts.push('options');

  // Ours go first, so that they never displace a routine that a variable brings.
  const added = lacks.filter((letter) => !last(letter)).map(optionFor);
  const commas = ','.repeat(Math.max(0, place + 1 - args.length));
  const insertions =
    added.length > 0 ? [{ at: start + text.search(/[^ \t]|$/), text: commas + added.join('') }] : [];
  for (const letter of lacks) {
    const theirs = last(letter);
    const chaining = theirs ? chain(theirs, letter, name === 'queue' && letter === 'b') : [];
    if (chaining) insertions.push(...chaining);
    else doubts.push('routine');
  }
  // Otherwise Asterisk would cut the line at one of our parentheses.
  if (lacksParenthesis && insertions.length > 0) insertions.push({ at: at + data.length, text: ')' });
  return { ...found, insertions, doubts };
}

/** The letters of a Dial's or a Queue's options, as far as they are written out. */
export function optionLettersOf({ name, data }: Application): string {
  const place = OPTIONS_AT.get(name);
  const text = place === undefined ? '' : (argumentsOf(data)[place] ?? '');
  return optionsOf(text, 0).reduce((letters, { letter }) => letters + letter, '');
}

const contextOf = (option?: Option) => option?.argument?.split(/[\^,\\(]/)[0] ?? '';

const mayBeList = (argument = '') =>
  maskOf(argument.trim()).replaceAll(SUBSTITUTED, '') === '' &&
  argument.includes('$') &&
  !SINGLE_VALUE.test(argument.trim());

/** As ast_app_parse_options reads them. `text` begins at `start` in its line. */
function optionsOf(text: string, start: number): Option[] {
  const mask = maskOf(text);
  const options: Option[] = [];
  for (let at = 0; at < mask.length;) {
    const option: Option = { letter: mask.charAt(at), at: start + ++at };
    options.push(option);
    if (mask[at] !== '(') continue;
    const from = ++at;
    for (let depth = 1; depth > 0 && at < mask.length; at++)
      depth += Number(mask[at] === '(') - Number(mask[at] === ')');
    option.argument = text.slice(from, at - 1);
  }
  return options;
}

/**
 * Wraps their routine in ours, or gives undefined if it is not clear where theirs is. A short address is relative to the
 * caller's place in the dialplan, but for a queue member, whose place only Asterisk knows.
 */
function chain({ at, argument }: Option, letter: Letter, isOnMember: boolean): Insertion[] | undefined {
  if (argument === undefined) return [{ at, text: `(${ROUTINES[letter]}^s^1)` }];
  if (argument === '') return [{ at: at + 1, text: `${ROUTINES[letter]}^s^1` }];
  const address = maskOf(argument).split('(')[0] ?? '';
  const parts = address.split(/[\^,]/);
  const isShort = parts.length < 3;
  if (parts.includes('') || (isShort && (isOnMember || address.includes(SUBSTITUTED)))) return undefined;
  const implied = isShort ? ['${CONTEXT}^', '${EXTEN}^'].slice(0, 3 - parts.length).join('') : '';
  return [
    { at: at + 1, text: `${ROUTINES[letter]}^chain^1(${implied}` },
    { at: at + 1 + argument.length, text: ')' },
  ];
}
