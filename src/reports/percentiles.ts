const MAX_LIST_LENGTH = 4096;
/** Whole numbers below this are counted in an array, which is many times quicker than a map. */
const DENSE = 16_384;

/** Exact percentiles of whole numbers from 0 up, such as delays in milliseconds. */
export class Percentiles {
  /** Most groups are small, and a list is cheaper than counting. Once there are counts, it has only what they cannot hold. */
  #list: number[] = [];
  #counts?: Uint32Array;
  #total = 0;

  add(values: readonly number[]): void {
    this.#total += values.length;
    if (!this.#counts && this.#total > MAX_LIST_LENGTH) {
      this.#counts = new Uint32Array(DENSE);
      this.#take(this.#list.splice(0));
    }
    this.#take(values);
  }

  /** By nearest rank, so it is one of the values. */
  at(...percents: number[]): number[] {
    const sorted = new Float64Array(this.#list).sort();
    return percents.flatMap((percent) => {
      let rank = Math.ceil((this.#total * percent) / 100);
      const counted = this.#counts?.findIndex((count) => (rank -= count) <= 0) ?? -1;
      return counted >= 0 ? counted : (sorted[rank - 1] ?? []);
    });
  }

  #take(values: readonly number[]): void {
    const counts = this.#counts;
    for (const value of values) {
      if (counts && value < DENSE) counts[value] = (counts[value] ?? 0) + 1;
      else this.#list.push(value);
    }
  }
}
