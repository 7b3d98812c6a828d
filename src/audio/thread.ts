import type { MessagePort } from 'node:worker_threads';
import type { MergeResult } from './plan.js';
import { giveWayToCalls } from '../lib/priority.js';
import { writeMp3, type Mp3Order } from './write-mp3.js';

export interface Task extends Mp3Order {
  lowPriority: boolean;
  /** The pool closes its end to abort. Terminating the thread instead would orphan the encoder. */
  lifeline: MessagePort;
}

/** The entry point of a pool thread. */
export default async function runTask({
  lowPriority,
  lifeline,
  ...order
}: Task): Promise<MergeResult | null> {
  if (lowPriority) giveWayToCalls();

  const aborter = new AbortController();
  lifeline.once('close', () => aborter.abort()).start();
  return writeMp3(order, aborter.signal);
}
