import { SPEAKERS } from '../calls/model/scan.js';
import { digitsOf, plainText } from '../numbers/in-text.js';
import type { Utterance } from './utterance.js';
import { DOUBTFUL_DIGITS, LENGTH_WORDS, MAGNITUDES, NUMBER_WORDS, REPEATS } from './words.js';

/** A word or a numeral. `start` and `end` are its place in the utterance's `plainText`. */
export interface Word {
  text: string;
  utterance: Utterance;
  start: number;
  end: number;
  endsQuestion: boolean;
  /** Estimated from its place in the utterance. */
  atMs: number;
  /** Only if it is part of a number. */
  digits?: string;
}

/** Numbers that one side says one after another, as the groups of a card number are. */
export interface Reading {
  words: [Word, ...Word[]];
  digits: string;
}

/** Room for "and then" or "sorry, it's" between two groups, and for the other side to read one back. */
const MOST_WORDS_BETWEEN = 3;
const LONGEST_GAP_MS = 10_000;

/** A price is one word. */
const WORD =
  /\p{Sc}\d{1,3}(?:,?\d{3})?(?:\.\d\d)?(?!\d)|\d+|\p{Script=Han}|(?:(?!\p{Script=Han})[\p{L}\p{M}])+(?:['’]\p{L}+)?/gu;

/** Each side's words, in order. The sides are kept apart, or a phone number that is read back would have twenty digits. */
export function wordsBySide(utterances: readonly Utterance[]): Word[][] {
  const inOrder = utterances.toSorted((a, b) => a.fromMs - b.fromMs);
  return SPEAKERS.map((side) => withDigits(inOrder.filter((each) => each.side === side).flatMap(wordsOf)));
}

function wordsOf(utterance: Utterance): Word[] {
  const { fromMs, toMs } = utterance;
  const text = plainText(utterance.heard);
  return Array.from(text.matchAll(WORD), ({ 0: word, index }) => ({
    text: word.toLowerCase(),
    utterance,
    start: index,
    end: index + word.length,
    endsQuestion: text[index + word.length] === '?',
    atMs: fromMs + ((toMs - fromMs) * index) / text.length,
  }));
}

const follows = (word: Word, before: Word) => word.utterance.fromMs - before.utterance.toMs <= LONGEST_GAP_MS;

function withDigits(words: Word[]): Word[] {
  for (const [i, word] of words.entries()) {
    const isNumber = /\d/.test(word.text) || (NUMBER_WORDS.has(word.text) && !DOUBTFUL_DIGITS.has(word.text));
    if (isNumber && !isLength(word, words[i + 1]))
      word.digits = String(NUMBER_WORDS.get(word.text) ?? digitsOf(word.text));
  }
  // Both ways, so that all of "oh oh four" and of "four oh oh" count.
  for (const row of [words, words.toReversed()])
    for (const [i, word] of row.entries()) {
      const neighbour = row[i - 1];
      if (
        neighbour?.digits &&
        DOUBTFUL_DIGITS.has(word.text) &&
        follows(word, neighbour) &&
        follows(neighbour, word)
      )
        word.digits = String(DOUBTFUL_DIGITS.get(word.text));
    }
  for (const [i, word] of words.entries()) joinWithNext(word, words[i - 1], words.slice(i + 1, i + 3));
  return words;
}

const isLength = ({ text }: Word, next?: Word) => LENGTH_WORDS.has(next?.text ?? '') && !/^\d{3}/.test(text);

/** Handles the words whose digits depend on what follows: "double four", "forty two" and "five hundred and six". */
function joinWithNext(word: Word, before: Word | undefined, [next, afterNext]: Word[]): void {
  const [times, zeros] = [REPEATS.get(word.text), MAGNITUDES.get(word.text)];
  const repeated = next?.digits ?? DOUBTFUL_DIGITS.get(next?.text ?? '')?.toString();
  if (times && next && repeated) {
    word.digits = repeated.charAt(0).repeat(times - 1);
    next.digits = repeated;
  } else if (zeros) {
    const rest = next?.text === 'and' ? afterNext : next;
    const filled = rest && /^\D/.test(rest.text) ? (rest.digits?.length ?? 0) : 0;
    word.digits = (before?.digits ? '' : '1') + '0'.repeat(Math.max(0, zeros - filled));
  } else if (/^\D+ty$/.test(word.text) && word.digits && /^[1-9]$/.test(next?.digits ?? '')) {
    word.digits = word.digits.charAt(0);
  }
}

export function readingsOf(words: readonly Word[]): Reading[] {
  const readings: Reading[] = [];
  let between = 0;
  for (const word of words) {
    if (word.digits === undefined) {
      between++;
      continue;
    }
    const reading = readings.at(-1);
    if (reading && between <= MOST_WORDS_BETWEEN && follows(word, lastOf(reading))) {
      reading.words.push(word);
      reading.digits += word.digits;
    } else readings.push({ words: [word], digits: word.digits });
    between = 0;
  }
  return readings;
}

export const lastOf = ({ words }: Reading): Word => words.at(-1) ?? words[0];
