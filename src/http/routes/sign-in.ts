import type { Request } from 'express';
import { RateLimiter } from '../../auth/rate-limit.js';
import { reasonOf } from '../../lib/errors.js';
import { addressOf, cookieOf } from '../auth.js';
import type { ApiDeps } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { route } from '../route.js';
import { signInOptions } from '../schemas/administration.js';

const COOKIE = 'callreel_sign_in';
const SIGN_IN_MS = 600_000;

/** Each callback is a request to the provider, and needs no token. */
const callbacks = new RateLimiter(60, 600);

export const signInRoutes = [
  route({
    id: 'getSignInOptions',
    method: 'GET',
    path: '/v1/sign-in',
    summary: 'Whether there is single sign-on',
    scope: 'open',
    returns: signInOptions,
    handle: ({ deps }) => ({ singleSignOn: Boolean(deps.singleSignOn) }),
  }),
  route({
    id: 'beginSignIn',
    method: 'GET',
    path: '/auth/sign-in',
    summary: "Go to the provider's sign-in page",
    scope: 'open',
    statuses: [303],
    async handle({ deps, response }) {
      const singleSignOn = singleSignOnOf(deps);
      const { url, checks } = await singleSignOn.begin().catch((cause: unknown) => {
        throw new Problem('sign_in_failed', 'The sign-in provider cannot be reached.', {}, { cause });
      });
      const { protocol, pathname } = new URL(singleSignOn.settings.publicUrl);
      const options = {
        httpOnly: true,
        sameSite: 'lax',
        secure: protocol === 'https:',
        path: `${pathname}auth`,
        maxAge: SIGN_IN_MS,
      } as const;
      response.cookie(COOKIE, checks, options).redirect(303, url);
    },
  }),
  route({
    id: 'finishSignIn',
    method: 'GET',
    path: '/auth/callback',
    summary: 'Where the provider sends the browser back to',
    scope: 'open',
    statuses: [303],
    async handle({ deps, request, response }) {
      const singleSignOn = singleSignOnOf(deps);
      // A fragment is never sent to a server, and the page wipes it from the address bar.
      response.redirect(303, `${singleSignOn.settings.publicUrl}#${await outcomeOf(deps, request)}`);
    },
  }),
];

async function outcomeOf(deps: ApiDeps, request: Request): Promise<string> {
  const checks = cookieOf(request, COOKIE);
  if (!checks || !callbacks.take(addressOf(request))) return 'refused=failed';
  const person = await singleSignOnOf(deps)
    .finish(request.url.split('?')[1] ?? '', checks)
    .catch((error: unknown) => {
      deps.log.warn({ reason: reasonOf(error) }, 'a sign-in failed');
    });
  if (!person) return 'refused=failed';
  const { name: actor, groups } = person;
  const token = groups.length > 0 && deps.sessionTokens?.create(person);
  const detail = { ...(token ? { groups } : { code: 'no_role' }), address: addressOf(request) };
  await or503('store', deps.eventLog.note({ action: token ? 'sign-in' : 'refuse', actor, detail }));
  return token ? `token=${token}` : 'refused=no-role';
}

function singleSignOnOf({ singleSignOn }: ApiDeps) {
  if (!singleSignOn) throw new Problem('not_found', 'Single sign-on is not set up.');
  return singleSignOn;
}
