/** Each size of batch is a statement of its own, which SQLite keeps prepared. */
const ROWS = 25;

export function* batches<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let start = 0; start < items.length; start += ROWS) yield items.slice(start, start + ROWS);
}
