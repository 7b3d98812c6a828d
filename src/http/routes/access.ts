import { Problem, or503 } from '../problem.js';
import { identityOf } from '../auth.js';
import { route } from '../route.js';
import { me, newToken, tokenBody, tokenPath, tokens } from '../schemas/access.js';
import type { ApiDeps } from '../deps.js';
import { untilServicesKnow } from '../../auth/tokens.js';
import { limitsOf, scopeBeyond, scopesOf, toLimits } from '../../auth/visibility.js';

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
        trunkPattern: scopesOf(identity).includes('read') ? deps.trunks().pattern : '',
        scanning: deps.settings.speechUrl !== undefined,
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
  route({
    id: 'createToken',
    method: 'POST',
    path: '/v1/tokens',
    summary: 'Make a token, with no more than this one has',
    scope: 'admin',
    body: tokenBody,
    returns: newToken,
    statuses: [201],
    async handle({ deps, request, actor, body }) {
      const [identity, scopes, limits] = [identityOf(request), [...new Set(body.scopes)], toLimits(body)];
      const expiresAt = body.expiresAt ? Date.parse(body.expiresAt) : null;
      const scope = scopeBeyond(identity, { scopes, limits });
      if (scope)
        throw new Problem('forbidden', `You cannot give "${scope}" for calls on which you lack it.`, {
          scope,
        });
      if (identity.expiresAt && (expiresAt ?? Infinity) > identity.expiresAt) {
        const own = new Date(identity.expiresAt).toISOString();
        throw new Problem('forbidden', `The token must expire no later than your own, at ${own}.`);
      }
      const token = await or503('store', deps.tokens.create(body.name, scopes, actor, { limits, expiresAt }));
      if (!token)
        throw new Problem(
          'name_taken',
          'A token has had this name, and the audit log must mean one holder by it.',
        );
      await untilInForce(deps);
      return { token };
    },
  }),
  route({
    id: 'revokeToken',
    method: 'DELETE',
    path: '/v1/tokens/{tokenName}',
    summary: 'End a token, with its sessions, links and event streams',
    scope: 'admin',
    params: tokenPath,
    async handle({ deps, actor, params }) {
      if (!(await or503('store', deps.tokens.revoke(params.tokenName, actor))))
        throw new Problem('not_found', 'No token has this name, or it is revoked already.');
      await untilInForce(deps);
    },
  }),
];

async function untilInForce({ tokenCache, database }: ApiDeps): Promise<void> {
  // The change is stored. If it cannot be read now, the background task tries again and logs why.
  await tokenCache.refresh().catch(() => undefined);
  if (database.engine === 'postgres') await untilServicesKnow();
}
