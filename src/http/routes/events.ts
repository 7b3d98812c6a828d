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
import { eventsQuery } from '../schemas/requests.js';

/** It tells a quiet stream from a dead one, and keeps a proxy from closing it. */
const HEARTBEAT_MS = 1000;

export const eventRoutes = [
  route({
    id: 'followEvents',
    method: 'GET',
    path: '/v1/events',
    summary: 'A `call` event with the Call at each change, or `reset` if some were missed',
    scope: 'read',
    appliesLimits: true,
    query: eventsQuery,
    headers: z.object({ 'Last-Event-ID': z.string().optional() }),
    returns: 'text/event-stream',
    handle({ deps, request, response, search, query }) {
      response.writeHead(200, { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' });
      if (request.method === 'HEAD') return void response.end();
      follow(deps, response, search.limits, request.get('Last-Event-ID'));
      sendHeartbeats(deps, response, query.heartbeat);
      const identity = identityOf(request);
      const endIfRevoked = async () =>
        isDeepStrictEqual(await identityNamed(deps, identity.ref), identity) || response.destroy();
      const watch = setInterval(() => void endIfRevoked(), REFRESH_MS);
      response.on('close', () => clearInterval(watch));
    },
  }),
];

/** A program that has not asked for the event may take any data for a call, so it gets a comment. */
function sendHeartbeats({ control }: ApiDeps, response: Response, asEvents = false): void {
  const beat = async () => {
    const text = asEvents ? `event: heartbeat\ndata: ${JSON.stringify(await control.linkState())}` : ':';
    if (!response.destroyed && !response.writableNeedDrain) response.write(`${text}\n\n`);
  };
  const timer = setInterval(() => void beat(), HEARTBEAT_MS);
  response.on('close', () => clearInterval(timer));
  if (asEvents) void beat();
}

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

  // An id without data is no event, yet lets a client resume that has been sent none.
  response.write(`retry: 1000\n${lastId ? '' : `id: ${feed.idOf(feed.newest)}\n`}\n`);
  feed.on('change', catchUp);
  response.on('drain', catchUp).on('close', () => feed.off('change', catchUp));
  catchUp();
}
