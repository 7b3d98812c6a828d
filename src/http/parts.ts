import { isCallId } from '../asterisk/spool.js';
import type { CallControl } from '../calls/control.js';
import type { Log } from '../calls/ports.js';
import type { Feed } from '../quality/feed.js';
import type { Metrics } from '../quality/metrics.js';
import type { AudioStorage } from '../store/audio-storage.js';
import type { StoredCall } from '../store/call-rows.js';
import type { CallStore } from '../store/call-store.js';
import type { Database } from '../store/database.js';
import type { JobQueue } from '../store/job-queue.js';
import type { Archive } from '../worker/archive.js';
import { Problem, reaching } from './problem.js';

export interface ApiParts {
  adminToken: string;
  /** The name of the PBX that `control` speaks for. */
  pbx: string;
  control: CallControl;
  archive: Pick<Archive, 'flush' | 'isStuck' | 'retryHandover' | 'workload'>;
  spool: { dir: string };
  feed: Feed;
  metrics: Metrics;
  database: Database;
  store: CallStore;
  storage: AudioStorage;
  queue: JobQueue;
  log: Log;
}

/** The call with every change that this process has seen, so that it never looks stale after a command. */
export async function findCall({ archive, store }: ApiParts, id: string): Promise<StoredCall> {
  await archive.flush();
  const found = isCallId(id) && (await reaching('store', store.get(id)));
  if (!found) throw new Problem('call_not_found', 'There is no call with this id.');
  return found;
}
