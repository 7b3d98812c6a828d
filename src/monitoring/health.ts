import type { CallControl } from '../calls/control.js';
import type { Database } from '../db/database.js';
import { withDeadline } from '../lib/deadline.js';
import type { JobQueue } from '../queue/queue.js';
import type { Health } from './status.js';

const STORE_DEADLINE_MS = 2000;

export type HealthCheck = () => Promise<Health>;

export function healthCheck(deps: {
  control: CallControl;
  database: Database;
  queue: JobQueue;
  persister: { isStuck: boolean };
}): HealthCheck {
  const storeAnswers = answersInTime(() => deps.database.ping());
  const queueAnswers = answersInTime(() => deps.queue.ping());
  return async () => {
    const [store, queue] = await Promise.all([!deps.persister.isStuck && storeAnswers(), queueAnswers()]);
    return { ...deps.control.health(), store, queue };
  };
}

/** The health routes need no token, so however many ask, the server behind them sees one query at a time. */
function answersInTime(ask: () => Promise<unknown>): () => Promise<boolean> {
  let pending: Promise<unknown> | undefined;
  return () => {
    pending ??= ask().finally(() => (pending = undefined));
    return withDeadline(STORE_DEADLINE_MS, pending).then(
      () => true,
      () => false,
    );
  };
}
