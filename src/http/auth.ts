import { createHash, timingSafeEqual } from 'node:crypto';
import type { RequestHandler } from 'express';
import { Problem } from './problem.js';

/** Digests are compared, so that the time taken tells nothing of the token, not even its length. */
const digest = (token: string) => createHash('sha256').update(token).digest();

export function requireToken(adminToken: string): RequestHandler {
  const expected = digest(adminToken);
  return (request, response, next) => {
    const [, token = ''] = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '') ?? [];
    if (!timingSafeEqual(digest(token), expected)) {
      response.set('WWW-Authenticate', 'Bearer realm="callreel"');
      throw new Problem('unauthorized', 'Send the token as "Authorization: Bearer TOKEN".');
    }
    next();
  };
}
