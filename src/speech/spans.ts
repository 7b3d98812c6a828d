import type { Finding } from '../calls/model/scan.js';
import { type Reading, type Word, lastOf } from './numbers.js';

// How much of the recording a finding takes. In doubt, it takes more.

/** A server's times are only this good. */
const MARGIN_MS = 1000;
/** For each digit of a card number that was not heard, which may be before the rest or after it. */
const UNHEARD_DIGIT_MS = 1000;
const CARD_DIGITS = 16;
/** A card number that seems to have taken less has been given the wrong start or end. */
const CARD_MS = 9000;
/** A number this near to a card number is taken for a part of it, or for its reading back. */
const NEAR_MS = 5000;

export const spanOfCard = (card: Reading, readings: readonly Reading[]): Finding =>
  spanOf('card-number', withNeighbours(card, readings), marginFor(card));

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
export function spanOf(kind: Finding['kind'], words: readonly Word[], marginMs = MARGIN_MS): Finding {
  let [fromMs, toMs] = [Infinity, 0];
  for (const { utterance } of words) {
    fromMs = Math.min(fromMs, utterance.fromMs);
    toMs = Math.max(toMs, utterance.toMs);
  }
  return { fromMs: Math.max(0, Math.floor(fromMs) - marginMs), toMs: Math.ceil(toMs) + marginMs, kind };
}

/** Findings that overlap become one, so that no stretch is reviewed twice. A card number names it. */
export function merged(findings: Finding[]): Finding[] {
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
