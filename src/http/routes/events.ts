import { type Response, Router } from 'express';
import { REFRESH_MS } from '../../auth/tokens.js';
import type { Feed } from '../../monitoring/events.js';
import { identityOf, needs } from '../auth.js';
import type { ApiParts } from '../deps.js';
import { allowMethods } from '../schemas/requests.js';

/** Keeps a proxy from closing a quiet stream. */
const HEARTBEAT_MS = 15_000;

export function eventRoutes({ feed, tokenCache }: ApiParts): Router {
  const router = Router();
  router
    .route('/events')
    .get(needs('read'), (request, response) => {
      response.writeHead(200, { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' });
      if (request.method === 'HEAD') return void response.end();
      follow(feed, response, request.get('Last-Event-ID'));
      const endIfRevoked = async () =>
        (await tokenCache.named(identityOf(request).name)) ?? response.destroy();
      const watch = setInterval(() => void endIfRevoked(), REFRESH_MS);
      response.on('close', () => clearInterval(watch));
    })
    .all(allowMethods('GET'));
  return router;
}

/** Writes only what the socket takes, and goes on from there when it drains. */
function follow(feed: Feed, response: Response, lastId?: string): void {
  let sent = lastId ? feed.numberOf(lastId) : feed.newest;

  const catchUp = () => {
    while (sent !== feed.newest && !response.writableNeedDrain) {
      const call = sent === undefined ? undefined : feed.change(++sent);
      if (sent === undefined || call === undefined) sent = feed.newest;
      response.write(`id: ${feed.idOf(sent)}\nevent: ${call ? 'call' : 'reset'}\ndata: ${call ?? '{}'}\n\n`);
    }
  };
  const heartbeat = setInterval(() => response.writableNeedDrain || response.write(':\n\n'), HEARTBEAT_MS);

  // An id without data is no event, yet lets a client resume that has been sent none.
  response.write(`retry: 1000\n${lastId ? '' : `id: ${feed.idOf(feed.newest)}\n`}\n`);
  feed.on('change', catchUp);
  response.on('drain', catchUp).on('close', () => {
    feed.off('change', catchUp);
    clearInterval(heartbeat);
  });
  catchUp();
}
