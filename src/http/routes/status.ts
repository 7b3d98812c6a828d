import { statfs } from 'node:fs/promises';
import { Router } from 'express';
import type { Status } from '../../monitoring/status.js';
import { needs } from '../auth.js';
import type { HealthCheck } from './health.js';
import type { ApiParts } from '../deps.js';
import { allowMethods } from '../schemas/requests.js';

/** These answer while the database is away, which is when they are wanted most. */
export function statusRoutes({ persister, metrics, spool }: ApiParts, checkHealth: HealthCheck): Router {
  async function status(): Promise<Status> {
    const [health, disk] = await Promise.all([checkHealth(), statfs(spool.dir).catch(() => undefined)]);
    const { bsize = 0, bavail = 0, blocks = 0 } = disk ?? {};
    return {
      ...health,
      ...persister.workload(),
      spool: { freeBytes: bavail * bsize, totalBytes: blocks * bsize },
    };
  }

  const router = Router();
  router
    .route('/v1/status')
    .get(needs('read'), async (_request, response) => void response.json(await status()))
    .all(allowMethods('GET'));
  router
    .route('/metrics')
    .get(needs('read'), async (_request, response) => {
      const text = await metrics.render(await status());
      response.set('Content-Type', metrics.contentType).end(text);
    })
    .all(allowMethods('GET'));
  return router;
}
