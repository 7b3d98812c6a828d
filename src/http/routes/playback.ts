import { isRestricted } from '../../calls/model/scan.js';
import { recordingFlagged } from '../../recordings/errors.js';
import { readyOf } from '../../recordings/ready.js';
import { audit, identityOf, playbackCookieOf } from '../auth.js';
import { findCall } from '../deps.js';
import { route } from '../route.js';
import { link } from '../schemas/administration.js';
import { callPath, linkBody, playbackQuery } from '../schemas/requests.js';

const COOKIE_SECONDS = 300;

/** An audio element cannot send the token, so it gets a signed URL, or a cookie that the page can renew. */
export const playbackRoutes = [
  route({
    id: 'setPlaybackCookie',
    method: 'POST',
    path: '/v1/calls/{id}/playback',
    summary: 'Set a cookie that opens this MP3 for a while',
    scope: 'listen',
    ignoresUnknownInput: true,
    params: callPath,
    query: playbackQuery,
    handle({ deps, request, response, params: { id }, query }) {
      const linkToken = deps.signedUrls.issue(
        id,
        identityOf(request).ref,
        Date.now() + COOKIE_SECONDS * 1000,
        'cookie',
      );
      // With no Path, a browser keeps the cookie to this call's folder, wherever a proxy has mounted it.
      response.set(
        'Set-Cookie',
        `${playbackCookieOf(query.player)}=${linkToken}; Max-Age=${COOKIE_SECONDS}; HttpOnly; SameSite=Strict${request.secure ? '; Secure' : ''}`,
      );
    },
  }),
  route({
    id: 'createLink',
    method: 'POST',
    path: '/v1/calls/{id}/links',
    summary: 'Make a signed link that opens this MP3 for a while',
    scope: 'listen',
    ignoresUnknownInput: true,
    params: callPath,
    body: linkBody,
    returns: link,
    statuses: [201],
    async handle({ deps, request, params: { id }, body }) {
      const stored = await findCall(deps, id);
      readyOf(stored);
      // Not even for an admin, since the link would not work.
      if (isRestricted(stored.call)) throw recordingFlagged();
      const expiry = Date.now() + body.seconds * 1000;
      const expiresAt = new Date(expiry).toISOString();
      await audit(deps, request, { action: 'link', callId: id, detail: { expiresAt } });
      return {
        url: `/v1/calls/${id}/recording.mp3?ticket=${deps.signedUrls.issue(id, identityOf(request).ref, expiry, 'link')}`,
        expiresAt,
      };
    },
  }),
];
