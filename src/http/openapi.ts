// The build runs this file, which writes dist/openapi.json from the route table.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { OpenApiGeneratorV31, type RouteConfig } from '@asteasolutions/zod-to-openapi';
import { z } from 'zod';
import { ALERT_TYPES, EVENT_TYPES } from '../webhooks/events.js';
import { type Route, statusesOf } from './route.js';
import { ROUTES } from './routes/index.js';
import { alertEventData } from './schemas/alert-event.js';
import { call, pause, problem, time } from './schemas/calls.js';

const json = (schema: z.ZodType) => ({ 'application/json': { schema } });

function toOperation(route: Route): RouteConfig {
  const { id, method, path, summary, scope, params, query, headers, body, returns } = route;
  const content =
    typeof returns === 'string' ? { [returns]: { schema: z.string() } } : returns && json(returns);
  const mergePatch = method === 'PATCH' && body && { 'application/merge-patch+json': { schema: body } };
  const successes = statusesOf(route).map((status) => [status, { description: summary, content }] as const);
  const refusal = { description: 'A problem', content: { 'application/problem+json': { schema: problem } } };
  return {
    operationId: id,
    method: method.toLowerCase() as RouteConfig['method'],
    path,
    summary,
    security: scope === 'open' ? [] : [{ token: scope === 'any' ? [] : [scope, ...(route.alsoNeeds ?? [])] }],
    request: { params, query, headers, body: body && { content: { ...mergePatch, ...json(body) } } },
    responses: { ...Object.fromEntries(successes), default: refusal },
  };
}

const onlyId = z.object({ id: z.string() }).describe('A call that was erased');
const callEventData = z.object({ call: z.union([call, onlyId]), pause: pause.optional() });

const toWebhook = ([type, summary]: [string, string]): RouteConfig => {
  const isAlert = type in ALERT_TYPES;
  const data = isAlert ? alertEventData : callEventData;
  const headers = z.object({
    'webhook-id': z.string(),
    'webhook-timestamp': z.string(),
    'webhook-signature': z.string(),
  });
  return {
    operationId: type,
    method: 'post',
    path: type,
    summary,
    security: [],
    request: { headers, body: { content: json(z.object({ type: z.literal(type), timestamp: time, data })) } },
    responses: {
      '2XX': { description: 'Delivered' },
      ...(!isAlert && { 410: { description: 'Send no more events' } }),
    },
  };
};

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
  ...Object.entries({ ...EVENT_TYPES, ...ALERT_TYPES }).map((entry) => ({
    type: 'webhook' as const,
    webhook: toWebhook(entry),
  })),
]).generateDocument({ openapi: '3.1.0', info: { title: 'callreel', version }, security: [{ token: [] }] });

writeFileSync(new URL('../openapi.json', import.meta.url), JSON.stringify(document));
