import type { IncomingMessage, ServerResponse } from 'node:http';
import { json } from 'express';
import type { z } from 'zod';
import { Problem } from './problem.js';

const LIMIT_KB = 16;

/** Whatever its Content-Type, since curl's default is a form's, and a body must never be passed over. */
const parser = json({ limit: `${LIMIT_KB}kb`, type: () => true });

export async function readBody(
  request: IncomingMessage & { body?: unknown },
  response: ServerResponse,
): Promise<unknown> {
  if (!(await new Promise((resolve) => parser(request, response, resolve)))) return request.body;
  const detail = `body must be a JSON object of at most ${LIMIT_KB} KiB`;
  throw new Problem('invalid_request', detail, { field: 'body' });
}

export function parse<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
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
