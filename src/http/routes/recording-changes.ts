import { type Request, Router } from 'express';
import type { Call } from '../../calls/call.js';
import { readyOf } from '../../recordings/ready.js';
import { identityOf, needs } from '../auth.js';
import { jsonBody } from '../json-body.js';
import { type ApiParts, findCall } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { allowMethods, parse, reasonBody, redactionBody, tagPath } from '../schemas/requests.js';

/** What may be done to one stored call: hold, tag, redact, delete. */
export function keepingRoutes(parts: ApiParts): Router {
  const { legalHolds, recordingEditor, recordingDeleter } = parts;
  const router = Router();

  async function change<Changed extends Call | undefined>(
    request: Request<{ id: string }>,
    what: 'store' | 'storage',
    work: (id: string, actor: string) => Promise<Changed>,
  ): Promise<Changed> {
    const { id } = (await findCall(parts, request.params.id)).call;
    const call = await or503(what, work(id, identityOf(request).name));
    if (call) parts.feed.publish(call);
    return call;
  }

  router
    .route('/calls/:id/hold')
    .put(needs('admin'), jsonBody, async (request, response) => {
      const { reason } = parse(reasonBody, request.body);
      response.json(await change(request, 'store', (id, actor) => legalHolds.hold(id, actor, reason)));
    })
    .delete(needs('admin'), async (request, response) => {
      response.json(await change(request, 'store', (id, actor) => legalHolds.release(id, actor)));
    })
    .all(allowMethods('PUT', 'DELETE'));

  const tags = router.route('/calls/:id/tags/:tag');
  for (const [method, verb] of [
    ['put', 'tag'],
    ['delete', 'untag'],
  ] as const) {
    tags[method](needs('admin'), async (request, response) => {
      const { tag } = parse(tagPath, request.params);
      response.json(await change(request, 'store', (id, actor) => parts.tags[verb](id, actor, tag)));
    });
  }
  tags.all(allowMethods('PUT', 'DELETE'));

  router
    .route('/calls/:id/redactions')
    .post(needs('admin'), jsonBody, async (request, response) => {
      const { fromMs, toMs, reason } = parse(redactionBody, request.body);
      const { durationMs } = readyOf(await findCall(parts, request.params.id));
      if (fromMs >= durationMs) {
        const detail = `fromMs must be less than the recording's ${durationMs} ms`;
        throw new Problem('invalid_request', detail, { field: 'fromMs' });
      }
      const stretch = { fromMs, toMs: Math.min(toMs, Math.ceil(durationMs)), reason };
      response.json(
        await change(request, 'storage', (id, actor) => recordingEditor.redact(id, actor, stretch)),
      );
    })
    .all(allowMethods('POST'));

  router
    .route('/calls/:id/recording')
    .delete(needs('admin'), jsonBody, async (request, response) => {
      const { reason } = parse(reasonBody, request.body);
      await change(request, 'storage', (id, actor) => recordingDeleter.delete(id, actor, reason));
      response.status(204).end();
    })
    .all(allowMethods('DELETE'));

  return router;
}
