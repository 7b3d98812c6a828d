/** As the search does, it takes each letter of a script without spaces for a word. */
const UNSPACED = String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]`;
const LETTERS = String.raw`(?:(?!${UNSPACED})[\p{L}\p{M}\p{N}])+`;
/** A marker such as [digits] is taken whole, since nobody said it. */
const TOKEN = new RegExp(String.raw`(\[[^[\]]*\]|${UNSPACED}|${LETTERS}(?:['’]${LETTERS})*)`, 'u');

const collator = new Intl.Collator('en', { sensitivity: 'base' });
const bare = (word: string) => word.replace(/['’]/g, '');

/** The text in parts, each with whether it is a word of the search. Letter case, accents and apostrophes do not count. */
export function partsOf(text: string, said: string): [part: string, isMatch: boolean][] {
  const words = said.split(TOKEN).filter((_, place) => place % 2);
  if (words.length === 0) return [[text, false]];
  const isWanted = (part: string) => words.some((word) => collator.compare(bare(word), bare(part)) === 0);
  return text.split(TOKEN).map((part) => [part, isWanted(part)]);
}
