import express, { type Express, type RequestHandler, Router } from 'express';
import helmet from 'helmet';
import { SignedUrls } from '../auth/signed-urls.js';
import { stalledSince, watchForStalls } from '../lib/stalls.js';
import { authorize, callOfPath } from './access.js';
import { auditRefusals, authenticate, identityOf } from './auth.js';
import { allowOrigins } from './cors.js';
import type { ApiDeps, RouteDeps } from './deps.js';
import { guardFlagged } from './flagged.js';
import { inputOf } from './input.js';
import { Listenings } from './listenings.js';
import { Problem, problemHandler } from './problem.js';
import { type Route, statusesOf } from './route.js';
import { ROUTES } from './routes/index.js';
import { guardSaid } from './said.js';

const CHANGING_SCOPES: Route['scope'][] = ['admin', 'tag'];

export function createApp(given: ApiDeps): Express {
  const signedUrls = new SignedUrls(
    () => given.signingKey.derive('playback tickets'),
    given.settings.adminToken,
  );
  const deps = { ...given, signedUrls, listenings: new Listenings() };
  watchForStalls();
  const open = ROUTES.filter(({ scope }) => scope === 'open');
  const guarded = ROUTES.filter(({ scope }) => scope !== 'open');
  return (
    express()
      .disable('etag')
      .set('trust proxy', deps.settings.trustedProxies)
      // TLS is a proxy's job, and so is the promise of it.
      .use(helmet({ strictTransportSecurity: false }))
      .use((_request, response, next) => {
        response.locals.sentAt = stalledSince() ?? Date.now();
        response.set('Cache-Control', 'no-store');
        next();
      })
      .use(allowOrigins(deps.settings.corsOrigins))
      .use(routerOf(open, deps), authenticate(deps), routerOf(guarded, deps))
      .use(() => {
        throw new Problem('not_found', 'There is no such route.');
      })
      .use(auditRefusals(deps), problemHandler(deps.log))
  );
}

function routerOf(routes: Route[], deps: RouteDeps): Router {
  const router = Router();
  for (const path of new Set(routes.map((route) => route.path))) {
    const here = routes.filter((route) => route.path === path);
    router.all(path.replace(/\{(\w+)\}/g, ':$1'), handlerOf(here, deps));
  }
  return router;
}

/** Serves the routes of one path. */
const handlerOf =
  (routes: Route[], deps: RouteDeps): RequestHandler =>
  async (request, response) => {
    const route = routes.find(({ method }) => method === request.method.replace('HEAD', 'GET'));
    if (!route) {
      const methods = routes.map(({ method }) => method);
      response.set('Allow', methods.join(', ').replace('GET', 'GET, HEAD'));
      throw new Problem('method_not_allowed', `This route takes ${methods.join(' or ')}.`);
    }
    const identity = identityOf(request);
    const limits = authorize(route, identity);
    const input = await inputOf(route, request, response);
    const callId = await callOfPath(deps, input.params, limits);
    await guardFlagged(deps, route, identity, callId);
    // On a full disk, a hold or a tag must work as long as a deletion does.
    if (route.method !== 'GET' && CHANGING_SCOPES.includes(route.scope)) await deps.database.makeRoom();
    const { country } = deps.settings;
    const search = await guardSaid(deps, request, response, input.query, { limits, country });
    const answer = await route.handle({
      deps,
      request,
      response,
      actor: identity.name,
      callId,
      search,
      sentAt: response.locals.sentAt as number,
      ...input,
    });
    if (typeof route.returns === 'string' || response.headersSent) return;
    response.status(statusesOf(route)[0] ?? 200);
    if (!route.returns) response.end();
    else if (typeof answer === 'string') response.type('json').send(answer);
    else response.json(answer);
  };
