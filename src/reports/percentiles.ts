const MAX_LIST_LENGTH = 1024;
const COUNTS_PER_VALUE = 8;

/** Exact percentiles of whole numbers from 0 up, such as delays in milliseconds. */
export class Percentiles {
  /** How often each small value has come. Counting is many times quicker than sorting, but most groups are too small for it. */
  #counts = new Uint32Array(0);
  /** The values that are too large for the counts. */
  #list: number[] = [];
  #total = 0;

  add(values: readonly number[]): void {
    this.#total += values.length;
    this.#take(values);
    if (this.#list.length < Math.max(MAX_LIST_LENGTH, (2 * this.#counts.length) / COUNTS_PER_VALUE)) return;
    // The counts at least double, and their size stays in proportion to the number of values.
    const counts = new Uint32Array(COUNTS_PER_VALUE * this.#list.length);
    counts.set(this.#counts);
    this.#counts = counts;
    this.#take(this.#list.splice(0));
  }

  /** By nearest rank, so it is one of the values. */
  at(...percents: number[]): number[] {
    const sorted = new Float64Array(this.#list).sort();
    return percents.flatMap((percent) => {
      let rank = Math.ceil((this.#total * percent) / 100);
      const counted = this.#counts.findIndex((count) => (rank -= count) <= 0);
      return counted >= 0 ? counted : (sorted[rank - 1] ?? []);
    });
  }

  #take(values: readonly number[]): void {
    const counts = this.#counts;
    for (const value of values) {
      if (value < counts.length) counts[value] = (counts[value] ?? 0) + 1;
      else this.#list.push(value);
    }
  }
}
