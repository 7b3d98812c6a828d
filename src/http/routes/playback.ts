import { Router } from 'express';
import { readyOf } from '../../recordings/ready.js';
import { audit, identityOf, needs } from '../auth.js';
import { jsonBody } from '../json-body.js';
import { type ApiParts, findCall } from '../deps.js';
import { linkBody, allowMethods, parse } from '../schemas/requests.js';
import type { SignedUrls } from '../../auth/signed-urls.js';

const COOKIE_SECONDS = 300;

/** An audio element cannot send the token, so it gets a ticket: in a link, or in a cookie that the page can renew. */
export function playbackRoutes(parts: ApiParts, signedUrls: SignedUrls): Router {
  const router = Router();

  router
    .route('/calls/:id/playback')
    .post(needs('listen'), async (request, response) => {
      const { id } = (await findCall(parts, request.params.id)).call;
      const ticket = signedUrls.issue(id, identityOf(request).name, Date.now() + COOKIE_SECONDS * 1000);
      // With no Path, a browser keeps the cookie to this call's folder, wherever a proxy has mounted it.
      response.set(
        'Set-Cookie',
        `callreel_playback=${ticket}; Max-Age=${COOKIE_SECONDS}; HttpOnly; SameSite=Strict`,
      );
      response.status(204).end();
    })
    .all(allowMethods('POST'));

  router
    .route('/calls/:id/links')
    .post(needs('listen'), jsonBody, async (request, response) => {
      const { id } = request.params;
      const expiry = Date.now() + parse(linkBody, request.body).seconds * 1000;
      readyOf(await findCall(parts, id));
      const expiresAt = new Date(expiry).toISOString();
      await audit(parts, request, { action: 'link', callId: id, detail: { expiresAt } });
      const ticket = signedUrls.issue(id, identityOf(request).name, expiry);
      response.status(201).json({ url: `/v1/calls/${id}/recording.mp3?ticket=${ticket}`, expiresAt });
    })
    .all(allowMethods('POST'));

  return router;
}
