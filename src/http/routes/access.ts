import { or503 } from '../problem.js';
import { identityOf } from '../auth.js';
import { route } from '../route.js';
import { me, tokens } from '../schemas/administration.js';

export const accessRoutes = [
  route({
    id: 'getMe',
    method: 'GET',
    path: '/v1/me',
    summary: "This token's name and scopes",
    scope: 'any',
    returns: me,
    handle: ({ deps, request }) => ({
      ...identityOf(request),
      longPauseMs: deps.settings.longPauseSeconds * 1000,
    }),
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
