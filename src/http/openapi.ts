import { createRequire } from 'node:module';
import { parentPort } from 'node:worker_threads';
import { OpenApiGeneratorV31, type RouteConfig } from '@asteasolutions/zod-to-openapi';
import { z } from 'zod';
import * as schemas from './schemas/calls.js';
import { OPERATIONS, type Operation } from './openapi-operations.js';
import { endpointPath, tagPath } from './schemas/requests.js';

const PATH_PARAMETERS: Partial<Record<string, z.ZodObject>> = {
  id: z.object({ id: z.string() }),
  file: z.object({ file: z.string() }),
  name: endpointPath,
  tag: tagPath,
};

function toRoute([line, operation]: [string, Operation]): RouteConfig {
  const { summary, scope, answers, query, headers, body } = operation;
  const [method, path] = line.split(' ') as [RouteConfig['method'], string];
  const successes = Object.entries(answers).map(
    ([status, answer]) => [status, { description: summary, ...answer }] as const,
  );
  const refusal = {
    description: 'A problem',
    content: { 'application/problem+json': { schema: schemas.problem } },
  };
  return {
    method,
    path,
    summary,
    security: scope === 'open' ? [] : [{ token: scope === 'any' ? [] : [scope] }],
    request: {
      params: PATH_PARAMETERS[/.*\{(\w+)\}/.exec(path)?.[1] ?? ''],
      query,
      headers,
      body: body && { content: { 'application/json': { schema: body } } },
    },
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
  ...Object.entries(OPERATIONS).map((entry) => ({ type: 'route' as const, route: toRoute(entry) })),
]).generateDocument({ openapi: '3.1.0', info: { title: 'callreel', version }, security: [{ token: [] }] });

parentPort?.postMessage(JSON.stringify(document));
