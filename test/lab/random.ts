/** Repeatable numbers in [0, 1), from a 32-bit linear congruential generator. */
export function seededRandom(seed: number): () => number {
  const { imul } = Math;
  let state = seed;
  return () => {
    state = (imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

export const oneOf = <Value>(random: () => number, values: readonly Value[]): Value =>
  values[Math.floor(random() * values.length)];
