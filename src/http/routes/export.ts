import { pipeline } from 'node:stream/promises';
import { Router } from 'express';
import { CSV_HEAD } from '../../reports/csv.js';
import type { Position } from '../../db/calls/filter.js';
import { audit, needs } from '../auth.js';
import type { ApiParts } from '../deps.js';
import { ignoreHangUp, or503 } from '../problem.js';
import { exportQuery, allowMethods, parse } from '../schemas/requests.js';

export function exportRoutes(parts: ApiParts): Router {
  const { persister, reporter } = parts;
  const router = Router();
  router
    .route('/calls.csv')
    .get(needs('read'), async (request, response) => {
      const filter = parse(exportQuery, request.query);
      const pageAfter = (before?: Position) => or503('store', reporter.csvPage({ ...filter, before }));
      await persister.flush();
      // Before the headers, so that a store that is away gets its 503.
      const first = await pageAfter();
      const { number, prefix, ...rest } = filter;
      // The audit log outlives an erasure, so it gets no number.
      const detail = { format: 'csv', ...rest, ...((number ?? prefix) && { byNumber: true }) };
      await audit(parts, request, { action: 'export', detail });

      async function* text() {
        yield CSV_HEAD;
        for (let page = first; ; page = await pageAfter(page.next)) {
          yield page.text;
          if (!page.next) return;
        }
      }
      response.attachment('calls.csv');
      if (request.method === 'HEAD') response.end();
      else await pipeline(text, response).catch(ignoreHangUp);
    })
    .all(allowMethods('GET'));
  return router;
}
