const MAX_EDITS = 3;

/** ": did you mean X?" for the likeliest of the names, or nothing if none is close. */
export function suggestion(word: string, names: Iterable<string>): string {
  const ranked = [...names].map((name) => ({
    name,
    edits: editsBetween(word.toLowerCase(), name.toLowerCase()),
  }));
  const [best] = ranked.sort((a, b) => a.edits - b.edits);
  return best && best.edits <= Math.min(MAX_EDITS, word.length / 2) ? `: did you mean ${best.name}?` : '';
}

/** The Levenshtein distance. */
function editsBetween(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 0; row < a.length; row++) {
    const here = [row + 1];
    for (let column = 0; column < b.length; column++) {
      const [diagonal = 0, up = 0] = above.slice(column, column + 2);
      here.push(Math.min(diagonal + Number(a[row] !== b[column]), up + 1, (here[column] ?? 0) + 1));
    }
    above = here;
  }
  return above[b.length] ?? 0;
}
