import { DIRECTIONS, MAX_TAGS, TAG } from '../calls/model/record.js';
import { CONDITIONS, type Rule } from '../calls/model/rules.js';
import { patternOf } from '../calls/model/trunks.js';
import { SettingsError } from './error.js';
import { suggestion } from './spelling.js';
import { linesOf } from './text-file.js';

const NAMES = [...CONDITIONS, 'record', 'announce', 'beep', 'tags'] as const;
const BEGINNINGS = new Map([
  ['yes', 'recording'],
  ['paused', 'paused'],
  ['no', 'stopped'],
] as const);
const PATTERN_LETTERS: Record<string, string> = {
  X: '[0-9]',
  Z: '[1-9]',
  N: '[2-9]',
  '.': '[^@/&]+',
  '!': '[^@/&]*',
  '-': '',
};

const BEEP_SECONDS = { least: 2, most: 600 };

class Mistake extends Error {}

/** A rule is a line of NAME=value words. Throws at the first mistake, with its line. */
export function parseRules(text: string, file: string): Rule[] {
  // An editor that is saving the file leaves it so for a moment.
  if (text === '') throw new SettingsError(`${file} is empty: to have no rules, leave a comment in it`);
  return linesOf(text).flatMap((line, index) => {
    const words = line
      .replace(/["'“”‘’]/g, '')
      .replace(/\s+/g, ' ')
      .replace(/ ?([=,]) ?/g, '$1')
      .replace(/(^| )#.*|;.*/, '')
      .trim();
    try {
      return words ? toRule(index + 1, words.split(' ')) : [];
    } catch (error) {
      throw error instanceof Mistake
        ? new SettingsError(`${file}, line ${index + 1}: ${error.message}`)
        : error;
    }
  });
}

function toRule(line: number, words: string[]): Rule {
  const rule: Rule = { line, when: {}, begins: 'recording', tags: [] };
  const seen = new Set<string>();
  for (const word of words) {
    const [, written = '', value = ''] = /^(\w+)=([^=]+)$/.exec(word) ?? [];
    if (!value) throw new Mistake(`expected NAME=value, and found "${word}"`);
    const name = NAMES.find((each) => each === written.toLowerCase());
    if (!name)
      throw new Mistake(
        `${written} is not known${suggestion(written, NAMES) || `: use ${NAMES.join(', ')}`}`,
      );
    if (seen.has(name)) throw new Mistake(`${name} is given twice: list its values with commas`);
    seen.add(name);

    const values = value.split(',');
    if (name === 'record') rule.begins = beginning(value);
    else if (name === 'announce')
      rule.announcement = checked(value, /^[\w./+@-]{1,200}$/, 'the name of a sound');
    else if (name === 'beep') rule.beepSeconds = beepSeconds(value);
    else if (name === 'tags')
      rule.tags = values.map((tag) => checked(tag, TAG, 'a tag of A-Z a-z 0-9 _ . : -'));
    else rule.when[name] = values.map(SOURCES[name]);
  }
  if (rule.tags.length > MAX_TAGS) throw new Mistake(`a call has at most ${MAX_TAGS} tags`);
  if (seen.size === Object.keys(rule.when).length)
    throw new Mistake('the rule does nothing: add record, announce, beep or tags');
  return rule;
}

function beginning(value: string): Rule['begins'] {
  const begins = [...BEGINNINGS].find(([word]) => word === value.toLowerCase())?.[1];
  if (!begins) throw new Mistake(`record must be yes, no or paused, and not "${value}"`);
  return begins;
}

function beepSeconds(value: string): number {
  const { least, most } = BEEP_SECONDS;
  const seconds = Number(/^(\d+)s?$/i.exec(value)?.[1]);
  if (seconds >= least && seconds <= most) return seconds;
  throw new Mistake(`beep must be ${least} to ${most} seconds, and not "${value}"`);
}

function checked(value: string, pattern: RegExp, what: string): string {
  if (!pattern.test(value)) throw new Mistake(`"${value}" is not ${what}`);
  return value;
}

/** The dialplan would take a backslash for its own. */
const escaped = (text: string) => text.replace(/[+*.]/g, '[$&]');

/** A number as it is, or a pattern as in extensions.conf. */
function numberSource(value: string): string {
  // Taken as it is, it would match nothing, and the call would be recorded against the rule.
  if (/^\+?[\dXZN]+[*.]$|^\+?[\dZN]*X[\dXZN]*$/i.test(value)) {
    throw new Mistake(`"${value}" would match only itself: write it as a pattern, like _0800X.`);
  }
  if (!value.startsWith('_'))
    return escaped(checked(value, /^[\w+*#.@-]{1,80}$/, 'a number or a pattern like _0800X.'));
  const parts = /^_(?:[\d+*#XZN-]|\[(?:\d-\d|[\d+*#])+\]){0,80}[.!]?$/i;
  checked(
    value,
    value === '_' ? /^$/ : parts,
    'a pattern of digits, + * #, X Z N, [1-4], and . or ! at its end',
  );
  for (const [range = '', low = '', high = ''] of value
    .match(/\[.*?\]/g)
    ?.join()
    .matchAll(/(\d)-(\d)/g) ?? []) {
    if (low > high) throw new Mistake(`the range ${range} runs backwards`);
  }
  return value
    .slice(1)
    .toUpperCase()
    .replace(/\[.*?\]|./g, (part) => PATTERN_LETTERS[part] ?? (part.length > 1 ? part : escaped(part)));
}

const SOURCES: Record<(typeof CONDITIONS)[number], (value: string) => string> = {
  direction: (value) =>
    checked(value.toLowerCase(), new RegExp(`^(${DIRECTIONS.join('|')})$`), DIRECTIONS.join(' or ')),
  from: numberSource,
  to: numberSource,
  number: numberSource,
  endpoint: (value) =>
    patternOf([checked(value, /^([\w.@+-]{1,80}\*?|\*)$/, 'an endpoint, or its start and a *')]),
};
