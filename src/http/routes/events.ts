import { isDeepStrictEqual } from 'node:util';
import type { Response } from 'express';
import { z } from 'zod';
import { REFRESH_MS } from '../../auth/tokens.js';
import { isVisible } from '../../auth/visibility.js';
import type { Limits } from '../../db/calls/limits.js';
import type { Call } from '../../calls/call.js';
import { identityNamed, identityOf } from '../auth.js';
import type { ApiDeps } from '../deps.js';
import { route } from '../route.js';

/** Keeps a proxy from closing a quiet stream. */
const HEARTBEAT_MS = 15_000;

export const eventRoutes = [
  route({
    id: 'followEvents',
    method: 'GET',
    path: '/v1/events',
    summary: 'A `call` event with the Call at each change, or `reset` if some were missed',
    scope: 'read',
    appliesLimits: true,
    headers: z.object({ 'Last-Event-ID': z.string().optional() }),
    returns: 'text/event-stream',
    handle({ deps, request, response, search }) {
      response.writeHead(200, { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' });
      if (request.method === 'HEAD') return void response.end();
      follow(deps, response, search.limits, request.get('Last-Event-ID'));
      const identity = identityOf(request);
      const endIfRevoked = async () =>
        isDeepStrictEqual(await identityNamed(deps, identity.ref), identity) || response.destroy();
      const watch = setInterval(() => void endIfRevoked(), REFRESH_MS);
      response.on('close', () => clearInterval(watch));
    },
  }),
];

/** Writes only what the socket takes, and goes on from there when it drains. */
function follow({ feed, retention }: ApiDeps, response: Response, limits: Limits[], lastId?: string): void {
  let sent = lastId ? feed.numberOf(lastId) : feed.newest;

  const catchUp = () => {
    while (sent !== feed.newest && !response.writableNeedDrain) {
      const json = sent === undefined ? undefined : feed.change(++sent);
      const call = json === undefined ? undefined : retention.show(JSON.parse(json) as Call);
      if (sent === undefined || call === undefined) sent = feed.newest;
      else if (!isVisible(call, limits)) continue;
      response.write(
        `id: ${feed.idOf(sent)}\nevent: ${call ? 'call' : 'reset'}\ndata: ${JSON.stringify(call ?? {})}\n\n`,
      );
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
