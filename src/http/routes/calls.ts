import { Router } from 'express';
import { retryMerge } from '../../pipeline/retry-merge.js';
import { needs } from '../auth.js';
import { type ApiParts, findCall } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { callQuery, cursorAfter, allowMethods, parse } from '../schemas/requests.js';

const PAGE = 50;

export function callRoutes(parts: ApiParts): Router {
  const router = Router();

  router
    .route('/calls')
    .get(needs('read'), async (request, response) => {
      const { limit = PAGE, cursor, ...filter } = parse(callQuery, request.query);
      await parts.persister.flush();
      const calls = await or503('store', parts.store.list({ ...filter, before: cursor }, limit + 1));
      const last = calls.length > limit ? calls[limit - 1] : undefined;
      response.json({ items: calls.slice(0, limit), nextCursor: last ? cursorAfter(last) : null });
    })
    .all(allowMethods('GET'));

  router
    .route('/calls/:id')
    .get(needs('read'), async (request, response) => {
      response.json((await findCall(parts, request.params.id)).call);
    })
    .all(allowMethods('GET'));

  router
    .route('/calls/:id/retry')
    .post(needs('admin'), async (request, response) => {
      const { id, recording } = (await findCall(parts, request.params.id)).call;
      const isRetried =
        recording.state === 'merging' ||
        (recording.state === 'failed' && (await or503('store', retry(parts, id))));
      if (!isRetried) {
        throw new Problem('nothing_to_retry', `The recording is ${recording.state}, and has no merge job.`);
      }
      response.status(202).json((await findCall(parts, id)).call);
    })
    .all(allowMethods('POST'));

  return router;
}

async function retry(parts: ApiParts, id: string): Promise<boolean> {
  return (await retryMerge(parts, id)) || parts.persister.retryHandover(id);
}
