/** Keeps a statement well under the number of parameters that either database takes. */
const ROWS = 100;

export function* batches<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let start = 0; start < items.length; start += ROWS) yield items.slice(start, start + ROWS);
}
