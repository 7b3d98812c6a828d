import { type Request, type RequestHandler, type Response, json } from 'express';
import { z } from 'zod';
import { Problem } from './problem.js';
import type { Route } from './route.js';

const LIMIT_KB = 16;

/** Whatever its Content-Type, since curl's default is a form's, and a body must never be passed over. */
const parser: RequestHandler = json({ limit: `${LIMIT_KB}kb`, type: () => true });

const NOTHING = z.strictObject({});

/** A request's path parameters, query and body, each checked by the route's schema for it. */
export async function inputOf(route: Route, request: Request, response: Response) {
  const unlisted = route.method === 'GET' || route.ignoresUnknownInput ? undefined : NOTHING;
  const { params, query = unlisted, body = unlisted } = route;
  return {
    params: params && parse(params, request.params),
    query: query && parse(query, request.query),
    body: body && parse(body, await readBody(request, response)),
  };
}

async function readBody(request: Request, response: Response): Promise<unknown> {
  if (!(await new Promise((resolve) => parser(request, response, resolve)))) return request.body;
  const detail = `body must be a JSON object of at most ${LIMIT_KB} KiB`;
  throw new Problem('invalid_request', detail, { field: 'body' });
}

function parse<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input ?? {});
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const [field, complaint] =
    issue?.code === 'unrecognized_keys'
      ? [String(issue.keys[0]), 'is not a parameter of this route']
      : issue?.path.length
        ? [String(issue.path[0]), issue.message]
        : ['body', 'must be a JSON object'];
  throw new Problem('invalid_request', `${field} ${complaint}`, { field });
}
