import { Router } from 'express';
import { MOST_GROUPS } from '../../reports/statistics.js';
import { needs } from '../auth.js';
import type { ApiParts } from '../parts.js';
import { Problem, reaching } from '../problem.js';
import { only, parse, statsQuery } from '../requests.js';

export function statsRoutes({ archive, reporter }: ApiParts): Router {
  const router = Router();
  router
    .route('/stats')
    .get(needs('read'), async (request, response) => {
      const query = parse(statsQuery, request.query);
      await archive.flush();
      const json = await reaching('store', reporter.stats(query, response)).catch((error: unknown) => {
        if (!response.destroyed) throw error;
      });
      if (json === null) {
        const detail = `groupBy gives more than ${MOST_GROUPS} groups: narrow the search`;
        throw new Problem('invalid_request', detail, { field: 'groupBy' });
      }
      response.type('json').send(json);
    })
    .all(only('GET'));
  return router;
}
