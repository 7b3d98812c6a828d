/** Each size of batch is a statement of its own, which SQLite keeps prepared. */
export function* batches<Item>(items: readonly Item[], size = 25): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
