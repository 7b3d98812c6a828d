import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Router } from 'express';
import { allowMethods } from '../schemas/requests.js';

/** The built file, also when the server runs from src/. */
const GENERATOR = new URL('../../../dist/http/openapi-thread.js', import.meta.url);

/** Made once, on a thread: here it would hold up a pause, and its libraries would stay in memory. */
export function openApiRoutes(): Router {
  let generated: Promise<[string]> | undefined;
  const router = Router();
  router
    .route('/openapi.json')
    .get(async (_request, response) => {
      const [json] = await (generated ??= once(new Worker(GENERATOR), 'message') as Promise<[string]>);
      response.type('json').send(json);
    })
    .all(allowMethods('GET'));
  return router;
}
