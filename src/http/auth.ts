import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { parseCookie } from 'cookie';
import type { ErrorRequestHandler, Request, RequestHandler } from 'express';
import { isCallId } from '../spool/spool.js';
import type { AuditEvent } from '../audit/log.js';
import { type Lapse, isSessionRef } from '../auth/sessions.js';
import { ANONYMOUS } from '../auth/tokens.js';
import { type Identity, limitsOf } from '../auth/visibility.js';
import { RateLimiter } from '../auth/rate-limit.js';
import type { ApiDeps, RouteDeps } from './deps.js';
import { Problem, or503, toProblem } from './problem.js';
import { reasonOf } from '../lib/errors.js';
import type { CallFilter } from '../db/calls/filter.js';

/** `via` is set if a signed URL or a playback cookie stands in for the token. */
type Client = Identity & { via?: 'link' | 'cookie' };

/** Tabs share their cookies, so each player has its own, or one person's could stand in for another's. */
export const playbackCookieOf = (player: unknown) =>
  `callreel_playback${typeof player === 'string' ? `_${player}` : ''}`;

const LAPSES: Record<Lapse, string> = {
  ended: 'Your session was ended.',
  expired: 'Your session has expired.',
  token_expired: 'The token has expired.',
  token_revoked: 'The token was revoked or replaced.',
  roles_file_invalid:
    'The roles file has a mistake, so nobody can use single sign-on until an admin mends it.',
  no_role: 'The roles file now gives none of your groups a role.',
};

const FAILURES_A_MINUTE = { each: 20, inAll: 200 };
const REFUSALS_A_MINUTE = { each: 100, inAll: 1000 };
const REFUSALS = new Set<Problem['code']>([
  'unauthorized',
  'forbidden',
  'recording_flagged',
  'under_hold',
  'too_many_failures',
]);

const clients = new WeakMap<IncomingMessage, Client>();

export const identityOf = (request: IncomingMessage): Client =>
  clients.get(request) ?? { name: ANONYMOUS, ref: '', grants: [] };

/** The token or the person as they are now, if they are still valid. */
export const identityNamed = async ({ tokenCache, sessions }: ApiDeps, ref: string) =>
  isSessionRef(ref) ? sessions.named(ref) : tokenCache.named(ref);

/** A trusted proxy may pass on whatever its client wrote in X-Forwarded-For. */
export const addressOf = ({ ip = '', socket }: Request) => (isIP(ip) ? ip : (socket.remoteAddress ?? ''));

export const cookieOf = (request: Request, name: string) => parseCookie(request.get('Cookie') ?? '')[name];

export const bearerOf = (request: Request) =>
  /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];

/** The token is looked at before the limit, so no number of failures ever slows a valid one. */
export function authenticate(deps: RouteDeps): RequestHandler {
  const { tokenCache, sessions, signedUrls } = deps;
  const byToken = async (token: string) =>
    (await tokenCache.identify(token)) ??
    (tokenCache.hasExpired({ token }) ? 'token_expired' : sessions.identify(token));
  const failures = new RateLimiter(FAILURES_A_MINUTE.each, FAILURES_A_MINUTE.inAll);

  async function byLinkToken(request: Request): Promise<Client | undefined> {
    const callId = /^\/v1\/calls\/([\w-]+)\/recording\.mp3$/.exec(request.path)?.[1];
    if (!callId) return undefined;
    const { ticket: inLink, player } = request.query;
    const inCookie = cookieOf(request, playbackCookieOf(player));
    const via = typeof inLink === 'string' ? 'link' : 'cookie';
    const ref = signedUrls.holderOf((typeof inLink === 'string' ? inLink : inCookie) ?? '', callId, via);
    const holder = ref ? await identityNamed(deps, ref) : undefined;
    const limits = holder && limitsOf(holder, 'listen');
    if (!holder || limits === undefined) return undefined;
    // A link is for somebody else, so it never opens what only an admin may hear.
    return { ...holder, ...(via === 'link' && { grants: [{ scopes: ['listen'], limits }] }), via };
  }

  return async (request, response, next) => {
    const token = bearerOf(request);
    const client = token ? await byToken(token) : await byLinkToken(request);
    const reason = typeof client === 'string' ? client : undefined;
    if (typeof client === 'object') {
      clients.set(request, client);
      next();
    } else if (!(token ?? request.query.ticket) || failures.take(addressOf(request))) {
      response.set('WWW-Authenticate', 'Bearer realm="callreel"');
      const detail = reason ? LAPSES[reason] : 'Send a valid token as "Authorization: Bearer TOKEN".';
      throw new Problem('unauthorized', detail, { reason });
    } else {
      response.set('Retry-After', String(failures.secondsLeft));
      const detail = reason ? LAPSES[reason] : 'There were too many requests with a wrong token.';
      throw new Problem('too_many_failures', detail, { reason });
    }
  };
}

/** Call it before anything is given out: what cannot be audited is refused. */
export function audit(
  { eventLog }: ApiDeps,
  request: Request,
  auditEvent: Omit<AuditEvent, 'actor'>,
): Promise<void> {
  const detail = { ...auditEvent.detail, address: addressOf(request) };
  return or503('store', eventLog.note({ ...auditEvent, actor: identityOf(request).name, detail }));
}

/** For what a page asks for again and again. A repeat within a listening's time is the same entry, unless `subject` differs. */
export function auditOnce(
  deps: RouteDeps,
  request: Request,
  auditEvent: Omit<AuditEvent, 'actor'>,
  subject?: string,
): Promise<void> {
  const asker = [identityOf(request).ref, addressOf(request), request.get('User-Agent')];
  return deps.listenings.audit([auditEvent, subject, ...asker], { isNew: false }, () =>
    audit(deps, request, auditEvent),
  );
}

/** The audit log outlives an erasure, so it gets nothing of a search that may be a number or a name. */
export function auditedFilter({
  number,
  prefix,
  q,
  sipCallId,
  attribute,
  endpoint,
  said,
  ...rest
}: CallFilter) {
  const isTelling = number ?? prefix ?? q ?? sipCallId ?? attribute ?? /\d{7}/.test(endpoint ?? '');
  return { ...rest, ...(isTelling ? { byNumber: true } : { endpoint }), ...(said && { byWords: true }) };
}

/** Refusals are audited only up to a limit, so that nobody can fill the log with them. */
export function auditRefusals(deps: ApiDeps): ErrorRequestHandler {
  const strangers = new RateLimiter(FAILURES_A_MINUTE.each, FAILURES_A_MINUTE.inAll);
  const holders = new RateLimiter(REFUSALS_A_MINUTE.each, REFUSALS_A_MINUTE.inAll);
  const isWithinLimit = (code: string, request: Request) =>
    clients.has(request)
      ? holders.take(`${code} ${identityOf(request).name}`)
      : strangers.take(`${code} ${addressOf(request)}`);
  return async (error: unknown, request, _response, next) => {
    const { code } = toProblem(error);
    if (REFUSALS.has(code) && isWithinLimit(code, request)) {
      const callId = request.path.split('/').find(isCallId);
      // A path is the client's text, and could hold a number.
      const path = request.path
        .replace(callId ?? '\0', '{id}')
        .replace(/\d{5,}/g, '#')
        .slice(0, 100);
      await audit(deps, request, {
        action: 'refuse',
        callId,
        detail: { code, method: request.method, path },
      }).catch((failure: unknown) =>
        deps.log.error({ code, reason: reasonOf(failure) }, 'cannot audit a refusal'),
      );
    }
    next(error);
  };
}
