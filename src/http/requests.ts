import type { RequestHandler } from 'express';
import { z } from 'zod';
import { OUTCOMES } from '../calls/attempt.js';
import { type Call, RECORDING_STATES } from '../calls/call.js';
import { DIRECTIONS } from '../calls/record.js';
import { Zone } from '../quality/zone.js';
import { Problem } from './problem.js';

const CURSOR = /^(\d{1,15}) ([\w-]{1,64})$/;

export const positionOf = ({ startedAt, id }: Call) => ({ startedAt: Date.parse(startedAt), id });

export const cursorAfter = ({ startedAt, id }: Call) =>
  Buffer.from(`${Date.parse(startedAt)} ${id}`).toString('base64url');

const single = z.string('must be given once');
const text = single.regex(/^.{1,200}$/s, 'must be 1 to 200 characters');

const integer = (min: number, max: number) =>
  single
    .refine((value) => /^\d+$/.test(value) && +value >= min && +value <= max, `must be ${min} to ${max}`)
    .transform(Number)
    .meta({ type: 'integer', minimum: min, maximum: max });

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

const oneOf = <const Values extends readonly string[]>(values: Values) =>
  z.enum(values, `must be one of ${values.join(', ')}`);

const phoneNumber = text.transform((value) => value.replace(/^ (?=\d|$)/, '+'));

const timeZone = text.transform((name, context) => {
  try {
    return new Zone(name.replace(' ', '+'));
  } catch {
    context.addIssue('must be an IANA time zone, such as Europe/London');
    return z.NEVER;
  }
});

const attemptFilter = {
  state: oneOf(['live', 'ended']),
  direction: oneOf(DIRECTIONS),
  number: phoneNumber.describe("The caller's or the dialled number, exactly"),
  prefix: phoneNumber.describe('The start of the dialled number'),
  endpoint: text.describe('With sipCode and outcome, of one and the same attempt'),
  sipCode: integer(100, 699),
  outcome: oneOf(OUTCOMES),
  tag: text.describe('Matches nothing: calls have no tags'),
  since: time.describe("The call's start, as a date in UTC or an ISO 8601 time"),
  until: time.describe('As since, and exclusive'),
};

const callFilter = { ...attemptFilter, recordingState: oneOf(RECORDING_STATES) };

export const exportQuery = z.strictObject(callFilter).partial();

export const callQuery = z
  .strictObject({ ...callFilter, limit: integer(1, 500), cursor: cursor.describe('An earlier nextCursor') })
  .partial();

export const statsQuery = z
  .strictObject({
    ...attemptFilter,
    groupBy: oneOf(['endpoint', 'direction', 'prefix', 'hour', 'day']),
    timeZone: timeZone.describe('The IANA time zone of hours and days; UTC by default'),
    prefixLength: integer(1, 15),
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
