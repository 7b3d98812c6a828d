import { Router } from 'express';
import { MAX_GROUPS } from '../../reports/statistics.js';
import { needs } from '../auth.js';
import type { ApiParts } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { allowMethods, parse, statsQuery } from '../schemas/requests.js';

export function statsRoutes({ persister, reporter }: ApiParts): Router {
  const router = Router();
  router
    .route('/stats')
    .get(needs('read'), async (request, response) => {
      const query = parse(statsQuery, request.query);
      await persister.flush();
      const json = await or503('store', reporter.stats(query, response)).catch((error: unknown) => {
        if (!response.destroyed) throw error;
      });
      if (json === null) {
        const detail = `groupBy gives more than ${MAX_GROUPS} groups: narrow the search`;
        throw new Problem('invalid_request', detail, { field: 'groupBy' });
      }
      response.type('json').send(json);
    })
    .all(allowMethods('GET'));
  return router;
}
