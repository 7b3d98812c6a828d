import type { RequestHandler } from 'express';
import { z } from 'zod';
import type { Call } from '../calls/call.js';
import { Problem } from './problem.js';

const CURSOR = /^(\d{1,15}) ([\w-]{1,64})$/;

export const cursorAfter = ({ startedAt, id }: Call) =>
  Buffer.from(`${Date.parse(startedAt)} ${id}`).toString('base64url');

const single = z.string('must be given once');
const text = single.regex(/^.{1,200}$/s, 'must be 1 to 200 characters');

const integer = (min: number, max: number) =>
  single
    .refine((value) => /^\d+$/.test(value) && +value >= min && +value <= max, `must be ${min} to ${max}`)
    .transform(Number);

/** A "+" that was not percent-encoded arrives as a space. */
const time = single
  .transform((value) => value.replace(/ (?=\d\d:\d\d$)/, '+'))
  .refine(
    (value) => z.iso.datetime({ offset: true }).or(z.iso.date()).safeParse(value).success,
    'must be like 2026-01-31 or 2026-01-31T09:00:00Z',
  )
  .transform((value) => Date.parse(value));

const cursor = single
  .transform((value) => CURSOR.exec(Buffer.from(value, 'base64url').toString()))
  .refine((match) => match !== null, 'must be the nextCursor of an earlier page')
  .transform((match) => ({ startedAt: Number(match[1]), id: match[2] ?? '' }));

export const callQuery = z
  .strictObject({
    state: z.enum(['live', 'ended'], 'must be live or ended'),
    direction: z.enum(['inbound', 'outbound'], 'must be inbound or outbound'),
    number: text.transform((value) => value.replace(/^ (?=\d)/, '+')),
    endpoint: text,
    sipCode: integer(100, 699),
    tag: text,
    since: time,
    until: time,
    limit: integer(1, 500),
    cursor,
  })
  .partial();

export const endpointPath = z.object({ name: text });

export function parse<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const [field, complaint] =
    issue?.code === 'unrecognized_keys'
      ? [String(issue.keys[0]), 'is not a parameter of this route']
      : [String(issue?.path[0]), issue?.message ?? 'is wrong'];
  throw new Problem('invalid_request', `${field} ${complaint}`, { field });
}

/** Ends a route's list of methods. */
export const only =
  (method: 'GET' | 'POST'): RequestHandler =>
  (_request, response) => {
    response.set('Allow', method === 'GET' ? 'GET, HEAD' : method);
    throw new Problem('method_not_allowed', `This route takes ${method}.`);
  };
