import type { Finding } from '../calls/model/scan.js';
import { type Reading, type Word, lastOf, readingsOf, wordsBySide } from './numbers.js';
import type { Utterance } from './utterance.js';
import { MONTHS, PROMPTS, type Topic, UNITS } from './words.js';

/**
 * The fewest digits that count as a card number, by what was asked for. A recogniser drops and changes digits, so
 * a wrong check digit rules nothing out, and a prompt for the card makes half of one enough.
 */
const FEWEST_DIGITS = { 'card-number': 7, none: 14, other: 15 };
/** How long an answer may take. People have to find their card. */
const ANSWER_WITHIN_MS = 45_000;
const DETAILS_WITHIN_MS = 20_000;
/** A server's times are only this good. */
const MARGIN_MS = 1000;
/** For each digit of a card number that was not heard, which may be before the rest or after it. */
const UNHEARD_DIGIT_MS = 1000;
const CARD_DIGITS = 16;
/** A card number that seems to have taken less has been given the wrong start or end. */
const CARD_MS = 9000;
/** A number this near to a card number is taken for a part of it, or for its reading back. */
const NEAR_MS = 5000;

/** This many digits that come again, at least a short number later, are a repeat. */
const REPEAT_DIGITS = 4;
const SHORTEST_NUMBER = 6;
const QUESTION_WORDS = 4;

interface Prompt {
  topic: Topic;
  word: Word;
}

/** Finds spoken card numbers, and the security codes and expiry dates that follow a prompt. */
export function findCardData(utterances: readonly Utterance[], durationMs: number): Finding[] {
  const sides = wordsBySide(utterances);
  const prompts = sides.flatMap(promptsIn).sort((a, b) => a.word.atMs - b.word.atMs);
  const readings = sides.flatMap((words) => readingsOf(withoutAmounts(words)));
  const months = sides.flat().filter(({ text }) => MONTHS.has(text));
  const questions = [...sides.flatMap(questionsIn), ...prompts.filter(asksAnew).map(({ word }) => word)];

  const details = readings.flatMap((reading) => detailIn(reading, topicsOf(reading.words, prompts)));
  for (const month of months) {
    const year = readings.find(({ words }) => words[0].utterance === month.utterance);
    if (year && topicsOf([month], prompts).has('expiry-date')) details.push(spanOf('expiry-date', [month]));
  }
  const cards = readings
    .filter((reading) => holdsCardNumber(reading, prompts, questions) || leadsTo(reading, details, prompts))
    .map((card) => spanOf('card-number', withNeighbours(card, readings), marginFor(card)));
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

function promptsIn(words: readonly Word[]): Prompt[] {
  const wordAt = new Map<number, Word>();
  let text = '';
  for (const word of words) {
    wordAt.set(text.length, word);
    text += `${word.text} `;
  }
  const prompts = Object.entries(PROMPTS).flatMap(([topic, pattern]) =>
    Array.from(text.matchAll(pattern)).flatMap(({ index }) => {
      const word = wordAt.get(index);
      return word ? [{ topic: topic as Topic, word }] : [];
    }),
  );
  // A passport expires too.
  const elsewhere = new Set(prompts.flatMap(({ topic, word }) => (topic === 'other' ? word.utterance : [])));
  return prompts.filter(({ topic, word }) => topic !== 'expiry-date' || !elsewhere.has(word.utterance));
}

/** What was last asked for before these words, and while they were being said. */
function topicsOf(words: Reading['words'], prompts: readonly Prompt[]): Set<Topic> {
  const [from, to] = [words[0].atMs, words.at(-1)?.atMs ?? 0];
  const recent = prompts.filter(
    ({ topic, word }) => topic !== 'again' && word.atMs >= from - ANSWER_WITHIN_MS && word.atMs <= to,
  );
  const last = recent.findLast(({ word }) => word.atMs <= from)?.word.utterance;
  return new Set(
    recent.flatMap(({ topic, word }) => (word.utterance === last || word.atMs > from ? topic : [])),
  );
}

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

const asksAnew = ({ topic }: Prompt) => topic === 'other' || topic === 'again';

/** The first of each question's last few words. A shorter one, such as "Yes?", only asks for more. */
function questionsIn(words: readonly Word[]): Word[] {
  return words.filter((_, index) => {
    const ending = words.slice(index, index + QUESTION_WORDS);
    return ending[QUESTION_WORDS - 1]?.endsQuestion && ending.every(({ digits }) => digits === undefined);
  });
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

/** A new question begins a new number, or two phone numbers would add up to a card's. */
function answersIn({ words: [first, ...rest] }: Reading, questions: readonly Word[]): Reading['words'][] {
  let answer: Reading['words'] = [first];
  const answers = [answer];
  for (const word of rest) {
    const before = answer.at(-1)?.atMs ?? 0;
    if (questions.some(({ atMs }) => before < atMs && atMs <= word.atMs)) answers.push((answer = [word]));
    else answer.push(word);
  }
  return answers;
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

function withNeighbours(card: Reading, readings: readonly Reading[]): Word[] {
  const [from, to] = [card.words[0].utterance.fromMs, lastOf(card).utterance.toMs];
  const isNear = (other: Reading) =>
    lastOf(other).utterance.toMs >= from - NEAR_MS && other.words[0].utterance.fromMs <= to + NEAR_MS;
  return readings.filter((other) => other.digits.length > 1 && isNear(other)).flatMap(({ words }) => words);
}

function marginFor(card: Reading): number {
  const heardMs = lastOf(card).utterance.toMs - card.words[0].utterance.fromMs;
  const unheardMs = UNHEARD_DIGIT_MS * (CARD_DIGITS - card.digits.length);
  return MARGIN_MS + Math.max(MARGIN_MS, unheardMs, CARD_MS - heardMs);
}

/** Whole utterances, since the times of single words are guesses. */
function spanOf(kind: Finding['kind'], words: readonly Word[], marginMs = MARGIN_MS): Finding {
  let [fromMs, toMs] = [Infinity, 0];
  for (const { utterance } of words) {
    fromMs = Math.min(fromMs, utterance.fromMs);
    toMs = Math.max(toMs, utterance.toMs);
  }
  return { fromMs: Math.max(0, Math.floor(fromMs) - marginMs), toMs: Math.ceil(toMs) + marginMs, kind };
}

/** Findings that overlap become one, so that no stretch is reviewed twice. A card number names it. */
function merged(findings: Finding[]): Finding[] {
  const result: Finding[] = [];
  for (const finding of findings.toSorted((a, b) => a.fromMs - b.fromMs)) {
    const last = result.at(-1);
    if (!last || finding.fromMs >= last.toMs) result.push({ ...finding });
    else {
      last.toMs = Math.max(last.toMs, finding.toMs);
      if (finding.kind === 'card-number') last.kind = finding.kind;
    }
  }
  return result;
}
