// The package's entry. It must stay light: only types come from the server's side.
import type { MergePlan, MergeResult } from './audio/plan.js';

export * from './client/index.js';
export type { Gap, MergePlan, MergeResult, Piece } from './audio/plan.js';

/**
 * Joins segment files into one MP3, on a thread of its own. It writes `outFile` whole, or rejects and leaves
 * nothing. Resolves to null, and writes no file, when no segment holds a sample.
 */
export async function merge(
  plan: MergePlan,
  outFile: string,
  { encoder }: { encoder?: 'auto' | 'lame' | 'wasm' } = {},
): Promise<MergeResult | null> {
  const { MergePool } = await import('./audio/pool.js');
  const pool = new MergePool({ threads: 1, lowPriority: false, encoder });
  try {
    return await pool.merge(plan, outFile);
  } finally {
    await pool.close();
  }
}
