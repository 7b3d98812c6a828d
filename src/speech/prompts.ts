import type { Reading, Word } from './numbers.js';
import { PROMPTS, type Topic } from './words.js';

// What a number was asked for as, and where a new one was asked for.

/** How long an answer may take. People have to find their card. */
const ANSWER_WITHIN_MS = 45_000;
const QUESTION_WORDS = 4;

export interface Prompt {
  topic: Topic;
  word: Word;
}

export function promptsIn(words: readonly Word[]): Prompt[] {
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
export function topicsOf(words: Reading['words'], prompts: readonly Prompt[]): Set<Topic> {
  const [from, to] = [words[0].atMs, words.at(-1)?.atMs ?? 0];
  const recent = prompts.filter(
    ({ topic, word }) => topic !== 'again' && word.atMs >= from - ANSWER_WITHIN_MS && word.atMs <= to,
  );
  const last = recent.findLast(({ word }) => word.atMs <= from)?.word.utterance;
  return new Set(
    recent.flatMap(({ topic, word }) => (word.utterance === last || word.atMs > from ? topic : [])),
  );
}

/** Where a new number may be asked for. */
export function questionsOf(sides: readonly Word[][], prompts: readonly Prompt[]): Word[] {
  const asked = prompts.filter(({ topic }) => topic === 'other' || topic === 'again');
  return [...sides.flatMap(questionsIn), ...asked.map(({ word }) => word)];
}

/** The first of each question's last few words. A shorter one, such as "Yes?", only asks for more. */
function questionsIn(words: readonly Word[]): Word[] {
  return words.filter((_, index) => {
    const ending = words.slice(index, index + QUESTION_WORDS);
    return ending[QUESTION_WORDS - 1]?.endsQuestion && ending.every(({ digits }) => digits === undefined);
  });
}

/** A new question begins a new number, or two phone numbers would add up to a card's. */
export function answersIn(
  { words: [first, ...rest] }: Reading,
  questions: readonly Word[],
): Reading['words'][] {
  let answer: Reading['words'] = [first];
  const answers = [answer];
  for (const word of rest) {
    const before = answer.at(-1)?.atMs ?? 0;
    if (questions.some(({ atMs }) => before < atMs && atMs <= word.atMs)) answers.push((answer = [word]));
    else answer.push(word);
  }
  return answers;
}
