import { pipeline } from 'node:stream/promises';
import { Router } from 'express';
import { CSV_HEAD, csvLine } from '../quality/csv.js';
import type { Position } from '../store/call-filter.js';
import type { ApiParts } from './parts.js';
import { ignoreHangUp, reaching } from './problem.js';
import { exportQuery, only, parse, positionOf } from './requests.js';
import type { RightOfWay } from './right-of-way.js';

/** A page is a millisecond or two of work on the thread that also pauses recordings. */
const PAGE = 100;

export function exportRoutes({ archive, store }: ApiParts, rightOfWay: RightOfWay): Router {
  const router = Router();
  router
    .route('/calls.csv')
    .get(async (request, response) => {
      const filter = parse(exportQuery, request.query);
      const pageAfter = (before?: Position) => reaching('store', store.list({ ...filter, before }, PAGE));
      await archive.flush();
      // Before the headers, so that a store that is away gets its 503.
      const first = await pageAfter();

      async function* text() {
        yield CSV_HEAD;
        for (let page = first; ;) {
          await rightOfWay.give();
          yield page.map(csvLine).join('');
          const last = page[PAGE - 1];
          if (!last) return;
          page = await pageAfter(positionOf(last));
        }
      }
      response.attachment('calls.csv');
      if (request.method === 'HEAD') response.end();
      else await pipeline(text, response).catch(ignoreHangUp);
    })
    .all(only('GET'));
  return router;
}
