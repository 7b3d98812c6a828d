import type { CallStore } from '../db/calls/store.js';
import type { JobQueue } from '../queue/queue.js';

/** Runs a call's merge now, without waiting out its back-off. False if it has no merge job. */
export async function retryMerge(
  { store, queue }: { store: CallStore; queue: JobQueue },
  id: string,
): Promise<boolean> {
  if (!(await queue.has(id))) return false;
  await store.clearOutcome(id, 'failed');
  await queue.retryNow(id);
  return true;
}
