import type { Finding } from '../calls/model/scan.js';
import { type Reading, type Word, lastOf, readingsOf, wordsBySide } from './numbers.js';
import { type Prompt, answersIn, promptsIn, questionsOf, topicsOf } from './prompts.js';
import { merged, spanOf, spanOfCard } from './spans.js';
import type { Utterance } from './utterance.js';
import { MONTHS, type Topic, UNITS } from './words.js';

/**
 * The fewest digits that count as a card number, by what was asked for. A recogniser drops and changes digits, so
 * a wrong check digit rules nothing out, and a prompt for the card makes half of one enough.
 */
const FEWEST_DIGITS = { 'card-number': 7, none: 14, other: 15 };
/** How soon after a card number its other details come. */
const DETAILS_WITHIN_MS = 20_000;
/** This many digits that come again, at least a short number later, are a repeat. */
const REPEAT_DIGITS = 4;
const SHORTEST_NUMBER = 6;

/** Finds spoken card numbers, and the security codes and expiry dates that follow a prompt. */
export function findCardData(utterances: readonly Utterance[], durationMs: number): Finding[] {
  const sides = wordsBySide(utterances);
  const prompts = sides.flatMap(promptsIn).sort((a, b) => a.word.atMs - b.word.atMs);
  const readings = sides.flatMap((words) => readingsOf(withoutAmounts(words)));
  const months = sides.flat().filter(({ text }) => MONTHS.has(text));
  const questions = questionsOf(sides, prompts);

  const details = readings.flatMap((reading) => detailIn(reading, topicsOf(reading.words, prompts)));
  for (const month of months) {
    const year = readings.find(({ words }) => words[0].utterance === month.utterance);
    if (year && topicsOf([month], prompts).has('expiry-date')) details.push(spanOf('expiry-date', [month]));
  }
  const cards = readings
    .filter((reading) => holdsCardNumber(reading, prompts, questions) || leadsTo(reading, details, prompts))
    .map((card) => spanOfCard(card, readings));
  return merged([...cards, ...details])
    .map((finding) => ({ ...finding, toMs: Math.min(durationMs, finding.toMs) }))
    .filter(({ fromMs, toMs }) => fromMs < toMs);
}

const withoutAmounts = (words: readonly Word[]) =>
  words.map((word, index) =>
    /^\p{Sc}/u.test(word.text) || UNITS.has(words[index + 1]?.text ?? '')
      ? { ...word, digits: undefined }
      : word,
  );

function detailIn({ words, digits }: Reading, topics: Set<Topic>): Finding[] {
  if (topics.has('security-code') && isSecurityCode(digits)) return [spanOf('security-code', words)];
  return topics.has('expiry-date') && digits.length >= 3 ? [spanOf('expiry-date', words)] : [];
}

/** A long number that is followed by a card's expiry date or security code is the card's, however badly it was heard. */
function leadsTo(reading: Reading, details: readonly Finding[], prompts: readonly Prompt[]): boolean {
  const [first, last] = [reading.words[0], lastOf(reading)];
  const isFollowed = details.some(
    ({ fromMs, toMs }) => toMs > first.atMs && fromMs < last.atMs + DETAILS_WITHIN_MS,
  );
  const isAskedFor = (topic: Topic) => topicsOf([first], prompts).has(topic);
  return (
    isFollowed &&
    reading.digits.length >= FEWEST_DIGITS['card-number'] &&
    !isAskedFor('expiry-date') &&
    !isAskedFor('security-code')
  );
}

function holdsCardNumber(reading: Reading, prompts: readonly Prompt[], questions: readonly Word[]): boolean {
  return [reading.words, ...answersIn(reading, questions)].some((words, index) => {
    const topics = topicsOf(words, prompts);
    const digits = words.map((word) => word.digits).join('');
    if (topics.has('card-number') && !topics.has('other'))
      return digits.length >= FEWEST_DIGITS['card-number'];
    const isOneAnswer = index > 0;
    return (
      isValidCard(digits) ||
      (isOneAnswer && countNew(digits) >= FEWEST_DIGITS[topics.has('other') ? 'other' : 'none'])
    );
  });
}

/** Leaves out what was said before, so that a phone number has no more digits for being said twice. */
function countNew(digits: string): number {
  const firstAt = new Map<string, number>();
  const repeated = new Set<number>();
  for (let at = 0; at + REPEAT_DIGITS <= digits.length; at++) {
    const group = digits.slice(at, at + REPEAT_DIGITS);
    const first = firstAt.get(group);
    if (first === undefined) firstAt.set(group, at);
    else if (at - first >= SHORTEST_NUMBER) for (let i = 0; i < REPEAT_DIGITS; i++) repeated.add(at + i);
  }
  return digits.length - repeated.size;
}

/** By its length and its Luhn check digit. This finds the cards that repeat themselves, such as 4242 4242…. */
function isValidCard(digits: string): boolean {
  if (!/^(3\d{14}|[2-6]\d{15})$/.test(digits)) return false;
  const values = Array.from(digits, Number).reverse();
  const doubled = values.map((value, place) => (place % 2 === 0 ? value : 2 * value - (value > 4 ? 9 : 0)));
  return doubled.reduce((sum, value) => sum + value) % 10 === 0;
}

/** It has three or four digits, and may be said twice. A code sent by text message has six. */
const isSecurityCode = (digits: string) => /^(\d{3,4})(\d|\1)?$/.test(digits) || digits.length >= 7;
