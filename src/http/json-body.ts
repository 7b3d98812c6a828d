import { type NextFunction, type Request, type Response, json } from 'express';
import { Problem } from './problem.js';

const LIMIT_KB = 16;

/** Whatever its Content-Type, since curl's default is a form's, and a body must never be passed over. */
const parser = json({ limit: `${LIMIT_KB}kb`, type: () => true });

export function jsonBody<Params>(request: Request<Params>, response: Response, next: NextFunction): void {
  const detail = `body must be a JSON object of at most ${LIMIT_KB} KiB`;
  parser(request, response, (error: unknown) =>
    next(error && new Problem('invalid_request', detail, { field: 'body' })),
  );
}
