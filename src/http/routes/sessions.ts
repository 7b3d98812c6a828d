import { isSessionRef, isSessionSecret } from '../../auth/sessions.js';
import { untilServicesKnow } from '../../auth/tokens.js';
import { addressOf, bearerOf, identityOf } from '../auth.js';
import type { ApiDeps } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { route } from '../route.js';
import { newSession, people, sessionPath, sessions } from '../schemas/access.js';

export const sessionRoutes = [
  route({
    id: 'createSession',
    method: 'POST',
    path: '/v1/sessions',
    summary: 'Exchange this token for a session, which can be ended without revoking it',
    scope: 'any',
    returns: newSession,
    statuses: [201],
    async handle({ deps, request, actor }) {
      // Or a copy of a session could outlive its sign-out.
      if (isSessionRef(identityOf(request).ref))
        throw new Problem('forbidden', 'A session cannot be exchanged for another.');
      const token = await deps.sessions.beginForToken(actor, addressOf(request));
      if (token) return { token };
      throw new Problem('store_unavailable', 'Too many sign-ins with this token wait for the database.');
    },
  }),
  route({
    id: 'signOut',
    method: 'POST',
    path: '/auth/sign-out',
    summary: 'End the session that is sent as the token, if it has not ended',
    scope: 'open',
    async handle({ deps, request }) {
      const secret = bearerOf(request);
      if (!secret || !isSessionSecret(secret))
        throw new Problem('invalid_request', 'Send the session as "Authorization: Bearer SESSION".');
      await confirmEnd(deps, await deps.sessions.signOut(secret, addressOf(request)));
    },
  }),
  route({
    id: 'listSessions',
    method: 'GET',
    path: '/v1/sessions',
    summary: 'Who is signed in, newest first',
    scope: 'admin',
    returns: sessions,
    handle: async ({ deps, request }) => ({
      items: await or503('store', deps.sessions.list(identityOf(request).ref)),
    }),
  }),
  route({
    id: 'endSession',
    method: 'DELETE',
    path: '/v1/sessions/{sessionId}',
    summary: 'End a session, with its links, cookies and event streams',
    scope: 'admin',
    params: sessionPath,
    async handle({ deps, request, actor, params }) {
      const isSaved = await deps.sessions.end(params.sessionId, actor, addressOf(request));
      if (isSaved === undefined)
        throw new Problem('not_found', 'There is no such session. It may have ended.');
      await confirmEnd(deps, isSaved);
    },
  }),
  route({
    id: 'listPeople',
    method: 'GET',
    path: '/v1/people',
    summary: 'The roles, and the people with one who have used single sign-on',
    scope: 'admin',
    returns: people,
    handle: ({ deps }) => or503('store', deps.sessions.people()),
  }),
];

async function confirmEnd({ database }: ApiDeps, isSaved: boolean): Promise<void> {
  if (!isSaved)
    throw new Problem(
      'store_unavailable',
      'The database is not available. This server refuses the session, but another may take it until the database is back.',
    );
  if (database.engine === 'postgres') await untilServicesKnow();
}
