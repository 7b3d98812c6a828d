import { createHmac, timingSafeEqual } from 'node:crypto';
import { Router } from 'express';
import { requireToken } from './auth.js';
import { type ApiParts, findCall } from './parts.js';
import { recordingRoutes } from './recording.js';
import { only } from './requests.js';

const TICKET_SECONDS = 300;
const TICKET = /(?:^|; *)callreel_playback=(\d{1,12})\.([\w-]{43})(?:;|$)/;

/**
 * An audio element cannot send the token. It gets a cookie that opens one call's MP3 for a few minutes,
 * and that the page can renew without changing the element's address. Mount this before the token's guard.
 */
export function playbackRoutes(parts: ApiParts): Router {
  const sign = (id: string, expiry: string) =>
    createHmac('sha256', parts.adminToken).update(`playback ${expiry} ${id}`).digest('base64url');
  const recordings = Router().use('/v1', recordingRoutes(parts));
  const router = Router();

  router
    .route('/v1/calls/:id/playback')
    .all(requireToken(parts.adminToken))
    .post(async (request, response) => {
      const { id } = (await findCall(parts, request.params.id)).call;
      const expiry = String(Math.floor(Date.now() / 1000) + TICKET_SECONDS);
      // With no Path, a browser keeps the cookie to this call's folder, wherever a proxy has mounted it.
      const cookie = `callreel_playback=${expiry}.${sign(id, expiry)}`;
      response.set('Set-Cookie', `${cookie}; Max-Age=${TICKET_SECONDS}; HttpOnly; SameSite=Strict`);
      response.status(204).end();
    })
    .all(only('POST'));

  router.get('/v1/calls/:id/recording.mp3', (request, response, next) => {
    const [, expiry = '0', signature = ''] = TICKET.exec(request.get('Cookie') ?? '') ?? [];
    const isValid =
      Number(expiry) * 1000 > Date.now() &&
      timingSafeEqual(Buffer.from(signature), Buffer.from(sign(request.params.id, expiry)));
    if (isValid) recordings(request, response, next);
    else next();
  });

  return router;
}
