import type { Finding, TranscriptSegment } from '../calls/model/scan.js';
import { plainText } from '../numbers/in-text.js';
import { type Word, readingsOf, wordsBySide } from './numbers.js';
import type { Utterance } from './utterance.js';
import { MONTHS } from './words.js';

export const MASK = '[digits]';
const SHORTEST_RUN = 3;

/** The transcript as it may be stored: with no run of three digits, however it is spelt or split, and no number at all in a finding. */
export function maskTranscript(
  utterances: readonly Utterance[],
  findings: readonly Finding[],
): TranscriptSegment[] {
  const hidden = new Map<Utterance, Word[]>(utterances.map((utterance) => [utterance, []]));
  for (const words of wordsBySide(utterances)) {
    const runs = readingsOf(words).filter(({ digits }) => digits.length >= SHORTEST_RUN);
    const inRuns = new Set(runs.flatMap((run) => run.words));
    for (const word of words)
      if (inRuns.has(word) || (mayBeCardData(word) && isInFinding(word.utterance, findings)))
        hidden.get(word.utterance)?.push(word);
  }
  return Array.from(hidden, ([utterance, words]) => {
    const { side, fromMs, toMs, heard } = utterance;
    return { side, fromMs, toMs, text: without(words, plainText(heard), isInFinding(utterance, findings)) };
  }).filter(({ text }) => text !== '');
}

const mayBeCardData = ({ digits, text }: Word) => digits !== undefined || MONTHS.has(text);

const isInFinding = ({ fromMs, toMs }: Utterance, findings: readonly Finding[]) =>
  findings.some((finding) => finding.fromMs < toMs && fromMs < finding.toMs);

/** In a finding, a word between two numbers may be a misheard digit, so it goes with them. */
function without(words: readonly Word[], text: string, joinsAll: boolean): string {
  let [result, at] = ['', 0];
  for (const [i, { start, end }] of words.entries()) {
    const between = text.slice(at, start);
    if (i === 0 || (!joinsAll && /\p{L}/u.test(between))) result += between + MASK;
    at = end;
  }
  return result + text.slice(at);
}
