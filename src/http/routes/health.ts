import { setTimeout as sleep } from 'node:timers/promises';
import { Router } from 'express';
import type { ApiParts } from '../deps.js';
import { Problem } from '../problem.js';
import { allowMethods } from '../schemas/requests.js';

const STORE_DEADLINE_MS = 2000;

export type HealthCheck = () => Promise<Record<'ari' | 'ami' | 'reconciled' | 'store', boolean>>;

export function healthCheck({ control, database, persister }: ApiParts): HealthCheck {
  // The health routes need no token, so however many ask, the database sees one query at a time.
  let ping: Promise<boolean> | undefined;
  const storeAnswers = () => {
    ping ??= database
      .ping()
      .then(
        () => true,
        () => false,
      )
      .finally(() => (ping = undefined));
    return Promise.race([ping, sleep(STORE_DEADLINE_MS, false, { ref: false })]);
  };
  return async () => {
    const store = !persister.isStuck && (await storeAnswers());
    return { ...control.health(), store };
  };
}

export function healthRoutes(checkHealth: HealthCheck): Router {
  const router = Router();

  router
    .route('/healthz')
    .get((_request, response) => void response.json({ status: 'ok' }))
    .all(allowMethods('GET'));

  router
    .route('/readyz')
    .get(async (_request, response) => {
      const checks = await checkHealth();
      const down = Object.entries(checks).flatMap(([name, isUp]) => (isUp ? [] : name));
      if (down.length > 0) throw new Problem('not_ready', `Not ready: ${down.join(', ')}.`, checks);
      response.json(checks);
    })
    .all(allowMethods('GET'));

  return router;
}
