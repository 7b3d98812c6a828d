import type { TranscriptSegment } from '../../calls/model/scan.js';
import { fold } from './search-text.js';

// What `said` looks in, and what it looks for. A change to `spokenTextOf` needs a migration that rewrites the stored texts.

/** These scripts put no space between words, so each of their letters counts as one. */
const UNSPACED =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/gu;
/** PostgreSQL refuses a lexeme of 2 KB. */
const WORD = /[\p{L}\p{N}]{1,100}/gu;
/** Such as [digits], which nobody said. */
const MARKER = /\[[^[\]]*\]/;
/** No phrase matches across it. */
const BREAK = ' | ';
/** A speech server ends a segment anywhere, so a phrase may go on in the speaker's next one. */
const PHRASE_GAP_MS = 2000;

/** Only letters and digits are left, so nothing in them is syntax to LIKE, FTS5 or tsquery. */
const wordsIn = (text: string): string[] =>
  fold(text).normalize('NFC').replace(UNSPACED, ' $& ').match(WORD) ?? [];

/** Each side's words in order, each with a space before and after it. */
export function spokenTextOf(segments: readonly TranscriptSegment[]): string {
  const bySide = segments.toSorted((a, b) => a.side.localeCompare(b.side) || a.fromMs - b.fromMs);
  const texts = bySide.map(({ side, fromMs, text }, index) => {
    const before = bySide[index - 1];
    const goesOn = before?.side === side && fromMs - before.toMs <= PHRASE_GAP_MS;
    const runs = text.split(MARKER).map((run) => wordsIn(run).join(' '));
    return (goesOn ? ' ' : BREAK) + runs.join(BREAK);
  });
  return `${texts.join('')} `.replace(/ +/g, ' ');
}

/** The runs of words that a transcript must all have. Quotes make a run, and so does a hyphen. */
export const phrasesOf = (said: string): string[][] =>
  said
    .split(/["“”„«»]/)
    .flatMap((part, index) => (index % 2 ? part : part.split(/[\s,]+/)))
    .map(wordsIn)
    .filter((words) => words.length > 0);
