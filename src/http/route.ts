import type { Request, Response } from 'express';
import type { z } from 'zod';
import type { Scope } from '../auth/visibility.js';
import type { Limits } from '../db/calls/limits.js';
import type { Country } from '../numbers/spellings.js';
import type { RouteDeps } from './deps.js';

/** A request that has passed its route's scope and schemas. */
export interface Context<Params = unknown, Query = unknown, Body = unknown> {
  deps: RouteDeps;
  request: Request;
  response: Response;
  /** The name by which the audit log knows the client. */
  actor: string;
  /** The call that the path names, which the client may see. */
  callId: string;
  /** To add to every search: the client's limits, and how to read numbers. The last two come with `said`. */
  search: { limits: Limits[]; country?: Country; adminLimits?: Limits | null; unsearched?: boolean };
  /** The earliest that the request can have arrived. */
  sentAt: number;
  params: Params;
  query: Query;
  body: Body;
}

type Schema = z.ZodObject | undefined;
type Parsed<Of> = Of extends z.ZodType ? z.output<Of> : undefined;
type Answer<Returns> = Returns extends z.ZodType ? z.output<Returns> | string : unknown;

/** All that there is to say of a route. Express, the check of scopes and the OpenAPI document are made from it. */
export interface Route<
  Params extends Schema = Schema,
  Query extends Schema = Schema,
  Body extends z.ZodType | undefined = z.ZodType | undefined,
  Returns extends z.ZodType | string | undefined = z.ZodType | string | undefined,
> {
  /** OpenAPI's operationId. */
  id: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** With parameters as OpenAPI writes them: /v1/calls/{id}. */
  path: string;
  summary: string;
  /** `any` takes every valid token, and `open` needs none. */
  scope: Scope | 'any' | 'open';
  alsoNeeds?: Scope[];
  /** The handler keeps to `search.limits`. A route that names no call and lacks this is closed to a limited token. */
  appliesLimits?: true;
  params?: Params;
  query?: Query;
  body?: Body;
  /** Any other route that changes something refuses a parameter or a field that it does not know. */
  ignoresUnknownInput?: true;
  /** For the document alone. */
  headers?: z.ZodObject;
  /** The schema of the JSON that the handler returns, as a value or as text, or the type of what it writes itself. */
  returns?: Returns;
  /** The first is the usual one. The default is 200, or 204 if the route returns nothing. */
  statuses?: number[];
  handle(
    context: Context<Parsed<Params>, Parsed<Query>, Parsed<Body>>,
  ): Answer<Returns> | Promise<Answer<Returns>>;
}

/** Gives the handler the types of the route's schemas. */
export const route = <
  Params extends Schema = undefined,
  Query extends Schema = undefined,
  Body extends z.ZodType | undefined = undefined,
  Returns extends z.ZodType | string | undefined = undefined,
>(
  definition: Route<Params, Query, Body, Returns>,
) => definition as unknown as Route;

export const statusesOf = ({ statuses, returns }: Route) => statuses ?? [returns ? 200 : 204];
