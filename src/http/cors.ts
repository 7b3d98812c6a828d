import cors from 'cors';
import type { RequestHandler } from 'express';
import { UNSEARCHED_HEADER } from './said.js';

/** Chromium keeps a preflight for no longer than this. */
const PREFLIGHT_SECONDS = 7200;

/**
 * Lets pages on these origins read every answer, errors too. It answers preflights itself, which carry no token. It
 * never allows credentials, so a cookie is of no use to another origin.
 */
export const allowOrigins = (origins: string[]): RequestHandler =>
  cors((request, use) =>
    use(null, {
      origin: request.headers.origin !== undefined && origins,
      maxAge: PREFLIGHT_SECONDS,
      exposedHeaders: [
        'Accept-Ranges',
        'Content-Disposition',
        'Content-Range',
        'ETag',
        'Retry-After',
        UNSEARCHED_HEADER,
      ],
    }),
  );
