import { or503 } from '../problem.js';
import { identityOf } from '../auth.js';
import { route } from '../route.js';
import { me, tokens } from '../schemas/administration.js';
import { limitsOf, scopesOf } from '../../auth/visibility.js';

export const accessRoutes = [
  route({
    id: 'getMe',
    method: 'GET',
    path: '/v1/me',
    summary: "This token's name and scopes",
    scope: 'any',
    returns: me,
    handle({ deps, request }) {
      const identity = identityOf(request);
      const longPauseMs = deps.settings.longPauseSeconds * 1000;
      return {
        name: identity.name,
        scopes: scopesOf(identity),
        limits: limitsOf(identity) ?? null,
        longPauseMs,
      };
    },
  }),
  route({
    id: 'listTokens',
    method: 'GET',
    path: '/v1/tokens',
    summary: 'The named tokens',
    scope: 'admin',
    returns: tokens,
    handle: async ({ deps }) => ({ items: await or503('store', deps.tokens.list()) }),
  }),
];
