// The build runs this file, which writes dist/openapi.json from the route table.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { OpenApiGeneratorV31, type RouteConfig } from '@asteasolutions/zod-to-openapi';
import { z } from 'zod';
import { type Route, statusesOf } from './route.js';
import { ROUTES } from './routes/index.js';
import { problem } from './schemas/calls.js';

const json = (schema: z.ZodType) => ({ 'application/json': { schema } });

function toOperation(route: Route): RouteConfig {
  const { id, method, path, summary, scope, params, query, headers, body, returns } = route;
  const content =
    typeof returns === 'string' ? { [returns]: { schema: z.string() } } : returns && json(returns);
  const successes = statusesOf(route).map((status) => [status, { description: summary, content }] as const);
  const refusal = { description: 'A problem', content: { 'application/problem+json': { schema: problem } } };
  return {
    operationId: id,
    method: method.toLowerCase() as RouteConfig['method'],
    path,
    summary,
    security: scope === 'open' ? [] : [{ token: scope === 'any' ? [] : [scope] }],
    request: { params, query, headers, body: body && { content: json(body) } },
    responses: { ...Object.fromEntries(successes), default: refusal },
  };
}

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

/** Its parameters are the very schemas that check requests. */
const document = new OpenApiGeneratorV31([
  {
    type: 'component',
    componentType: 'securitySchemes',
    name: 'token',
    component: { type: 'http', scheme: 'bearer' },
  },
  ...ROUTES.map((route) => ({ type: 'route' as const, route: toOperation(route) })),
]).generateDocument({ openapi: '3.1.0', info: { title: 'callreel', version }, security: [{ token: [] }] });

writeFileSync(new URL('../openapi.json', import.meta.url), JSON.stringify(document));
