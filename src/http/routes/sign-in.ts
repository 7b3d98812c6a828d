import type { CookieOptions, Request, Response } from 'express';
import { RateLimiter } from '../../auth/rate-limit.js';
import { SignInError, type SignInRequest } from '../../auth/sign-in.js';
import { ANONYMOUS } from '../../auth/tokens.js';
import { reasonOf } from '../../lib/errors.js';
import { addressOf, cookieOf } from '../auth.js';
import type { ApiDeps } from '../deps.js';
import { Problem, or503, toProblem } from '../problem.js';
import { route } from '../route.js';
import { signInOptions } from '../schemas/administration.js';
import { signInQuery } from '../schemas/requests.js';

const COOKIE = 'callreel_sign_in';
const REFUSAL_COOKIE = 'callreel_refusal';
const SIGN_IN_MS = 600_000;

/** Each callback is a request to the provider, and needs no token. */
const callbacks = new RateLimiter(60, 600);
/** So that nobody can fill the logs with failures. */
const failures = new RateLimiter(20, 200);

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
    query: signInQuery,
    statuses: [303],
    async handle({ deps, request, response, query: { fresh = false } }) {
      response.redirect(303, await begin({ deps, request, response }, { fresh }));
    },
  }),
  route({
    id: 'finishSignIn',
    method: 'GET',
    path: '/auth/callback',
    summary: 'Where the provider sends the browser back to',
    scope: 'open',
    statuses: [303],
    async handle(visit) {
      visit.response.redirect(303, await finish(visit));
    },
  }),
];

interface Visit {
  deps: ApiDeps;
  request: Request;
  response: Response;
}

/** This and the next two give the address that the browser goes on to. */
async function begin(visit: Visit, wanted: SignInRequest): Promise<string> {
  const singleSignOn = singleSignOnOf(visit.deps);
  try {
    const { url, checks } = await singleSignOn.begin(wanted);
    visit.response.cookie(COOKIE, checks, { ...cookieOptions(visit.deps, 'auth'), httpOnly: true });
    return url;
  } catch (error) {
    return refuse(visit, error);
  }
}

async function finish(visit: Visit): Promise<string> {
  const { deps, request } = visit;
  const singleSignOn = singleSignOnOf(deps);
  try {
    if (!callbacks.take(addressOf(request)))
      throw new SignInError('sign_in_failed', 'There were too many sign-ins. Try again in a minute.');
    const person = await singleSignOn.finish(
      request.url.replace(/^[^?]*\??/, ''),
      cookieOf(request, COOKIE) ?? '',
    );
    const token = await or503('store', deps.sessions.beginForPerson(person, addressOf(request)));
    // A fragment is never sent to a server, and the page wipes it from the address bar.
    return `${singleSignOn.settings.publicUrl}#token=${token}`;
  } catch (error) {
    const retry = error instanceof SignInError && error.about.retry;
    return retry ? begin(visit, retry) : refuse(visit, error);
  }
}

async function refuse({ deps, request, response }: Visit, error: unknown): Promise<string> {
  const { code, message, cause } = error instanceof SignInError ? error : toProblem(error);
  const person = error instanceof SignInError ? error.about.person : undefined;
  const { name: actor = ANONYMOUS, ...who } = person ?? {};
  const address = addressOf(request);
  if (failures.take(address)) {
    deps.log.warn({ code, actor, reason: message, cause: cause && reasonOf(cause) }, 'a sign-in failed');
    // A callback's error is the client's text, and could hold a number.
    const detail = { code, reason: message.replace(/\b\d{7,}\b/g, '#'), ...who, address };
    const naming = person ? deps.sessions.noteRefused(person, code === 'no_role') : Promise.resolve(actor);
    await naming
      .then((name) => deps.eventLog.note({ action: 'refuse', actor: name, detail }))
      .catch((failure: unknown) =>
        deps.log.error({ code, reason: reasonOf(failure) }, 'cannot audit a refusal'),
      );
  }
  response.cookie(REFUSAL_COOKIE, message, cookieOptions(deps));
  return `${singleSignOnOf(deps).settings.publicUrl}#refused=${code === 'no_role' ? 'no-role' : 'failed'}`;
}

function cookieOptions(deps: ApiDeps, under = ''): CookieOptions {
  const { protocol, pathname } = new URL(singleSignOnOf(deps).settings.publicUrl);
  return { sameSite: 'lax', secure: protocol === 'https:', path: pathname + under, maxAge: SIGN_IN_MS };
}

function singleSignOnOf({ singleSignOn }: ApiDeps) {
  if (!singleSignOn) throw new Problem('not_found', 'Single sign-on is not set up.');
  return singleSignOn;
}
