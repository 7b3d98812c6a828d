import type { CallControl } from '../calls/control.js';
import type { Database } from '../db/database.js';
import { withDeadline } from '../lib/deadline.js';
import type { Health } from './status.js';

const STORE_DEADLINE_MS = 2000;

export type HealthCheck = () => Promise<Health>;

export function healthCheck(deps: {
  control: CallControl;
  database: Database;
  persister: { isStuck: boolean };
}): HealthCheck {
  const storeAnswers = answersInTime(() => deps.database.ping());
  return async () => {
    const store = !deps.persister.isStuck && (await storeAnswers());
    return { ...deps.control.health(), store };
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
