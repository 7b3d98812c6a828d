const MAX_LIST_LENGTH = 4096;

/** Exact percentiles, in memory that grows only with the number of different values. */
export class Percentiles {
  /** Most groups are small, and a list is several times cheaper than counting. */
  #list: number[] = [];
  readonly #counts = new Map<number, number>();
  #total = 0;

  add(values: readonly number[]): void {
    this.#total += values.length;
    this.#list = this.#list.concat(values);
    if (this.#total > MAX_LIST_LENGTH) this.#count();
  }

  /** By nearest rank, so it is one of the values. */
  at(...percents: number[]): number[] {
    const ranks = percents.map((percent) => Math.ceil((this.#total * percent) / 100));
    const sorted = new Float64Array(this.#counts.size > 0 ? this.#counts.keys() : this.#list).sort();
    return ranks.flatMap((rank) => {
      if (this.#counts.size === 0) return sorted[rank - 1] ?? [];
      return sorted.find((value) => (rank -= this.#counts.get(value) ?? 0) <= 0) ?? [];
    });
  }

  #count(): void {
    for (const value of this.#list) this.#counts.set(value, (this.#counts.get(value) ?? 0) + 1);
    this.#list = [];
  }
}
