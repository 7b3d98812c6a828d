import type { CallControl } from '../calls/control.js';
import type { Database } from '../db/database.js';
import { sharedWithDeadline } from '../lib/deadline.js';
import type { JobQueue } from '../queue/queue.js';
import { causeOf, databaseCauseOf } from './causes.js';
import type { Disks } from './disks.js';
import type { Health } from './status.js';

const STORE_DEADLINE_MS = 2000;

export type HealthCheck = () => Promise<Health>;

/** The health routes need no token, so however many ask, the server behind them sees one query at a time. */
export function healthCheck(deps: {
  control: CallControl;
  database: Database;
  disks: Disks;
  queue: JobQueue;
  persister: { isStuck: boolean };
}): HealthCheck {
  const askDisk = sharedWithDeadline(STORE_DEADLINE_MS, () => deps.disks.data.requireWritable());
  const askDatabase = sharedWithDeadline(STORE_DEADLINE_MS, () => deps.database.ping());
  const askQueue = sharedWithDeadline(STORE_DEADLINE_MS, () => deps.queue.ping());
  return async () => {
    const [disk, database, queue] = await Promise.allSettled([askDisk(), askDatabase(), askQueue()]);
    const storeProblem = problemOf(disk, database, deps.persister.isStuck);
    return {
      ...deps.control.health(),
      store: !storeProblem,
      queue: queue.status === 'fulfilled',
      ...(storeProblem && { storeProblem }),
    };
  };
}

type Answer = PromiseSettledResult<void>;

function problemOf(disk: Answer, database: Answer, isStuck: boolean): string | undefined {
  const ofDatabase = database.status === 'rejected' ? databaseCauseOf(database.reason) : undefined;
  if (ofDatabase) return ofDatabase;
  if (disk.status === 'rejected')
    return `DATA_DIR cannot be written. ${causeOf(disk.reason) ?? 'Its disk does not answer.'}`;
  if (database.status === 'rejected')
    return causeOf(database.reason) ?? 'The database is not available. The log has the cause.';
  return isStuck ? 'Calls cannot be stored. The log has the cause.' : undefined;
}
