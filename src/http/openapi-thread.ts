import { createRequire } from 'node:module';
import { parentPort } from 'node:worker_threads';
import { OpenApiGeneratorV31, type RouteConfig } from '@asteasolutions/zod-to-openapi';
import { z } from 'zod';
import * as schemas from './openapi-schemas.js';
import { callQuery, endpointPath, exportQuery, statsQuery } from './requests.js';

interface Answer {
  content?: Record<string, { schema: z.ZodType }>;
}

const json = (schema: z.ZodType): Answer => ({ content: { 'application/json': { schema } } });
const body = (type: string): Answer => ({ content: { [type]: { schema: z.string() } } });

interface Operation {
  summary: string;
  answers: Record<number, Answer>;
  query?: z.ZodObject;
  headers?: z.ZodObject;
  isOpen?: boolean;
}

const command = (summary: string): Operation => ({ summary, answers: { 200: json(schemas.call) } });

const OPERATIONS: Record<`${'get' | 'post'} /${string}`, Operation> = {
  'get /': { summary: 'The dashboard', answers: { 200: body('text/html') }, isOpen: true },
  'get /assets/{file}': { summary: 'A file of the dashboard', answers: { 200: body('*/*') }, isOpen: true },
  'get /healthz': {
    summary: 'Whether the process runs',
    answers: { 200: json(z.object({ status: z.literal('ok') })) },
    isOpen: true,
  },
  'get /readyz': {
    summary: 'Whether every link is up',
    answers: { 200: json(schemas.health) },
    isOpen: true,
  },
  'get /metrics': { summary: 'Metrics for Prometheus', answers: { 200: body('text/plain') } },
  'get /openapi.json': { summary: 'This document', answers: { 200: json(z.looseObject({})) } },
  'get /v1/status': {
    summary: 'Links, live calls, merges and spool',
    answers: { 200: json(schemas.status) },
  },
  'get /v1/stats': {
    summary: 'Statistics over attempts',
    query: statsQuery,
    answers: { 200: json(schemas.report) },
  },
  'get /v1/events': {
    summary: 'A `call` event with the Call at each change, or `reset` if some were missed',
    headers: z.object({ 'Last-Event-ID': z.string().optional() }),
    answers: { 200: body('text/event-stream') },
  },
  'get /v1/calls': {
    summary: 'Search calls, newest first',
    query: callQuery,
    answers: { 200: json(schemas.page) },
  },
  'get /v1/calls.csv': {
    summary: 'Export a whole search',
    query: exportQuery,
    answers: { 200: body('text/csv') },
  },
  'get /v1/calls/{id}': { summary: 'One call', answers: { 200: json(schemas.call) } },
  'get /v1/calls/{id}/recording.mp3': {
    summary: 'The recording: outside party left, inside party right',
    headers: z.object({ Range: z.string().optional() }),
    answers: { 200: body('audio/mpeg'), 206: body('audio/mpeg') },
  },
  'get /v1/calls/{id}/waveform': {
    summary: "The recording's peaks",
    answers: { 200: json(schemas.waveform) },
  },
  'post /v1/calls/{id}/playback': {
    summary: 'Set a cookie that opens this MP3 for a while',
    answers: { 204: {} },
  },
  'post /v1/calls/{id}/retry': { summary: 'Run a failed merge again', answers: { 202: json(schemas.call) } },
  'post /v1/calls/{id}/pause': command('Pause the recording'),
  'post /v1/calls/{id}/resume': command('Resume the recording'),
  'post /v1/calls/{id}/stop': command('Stop the recording for good'),
  'post /v1/endpoints/{name}/pause': command('Pause the call that this endpoint is on'),
  'post /v1/endpoints/{name}/resume': command('Resume the call that this endpoint is on'),
};

const PATH_PARAMETERS: Partial<Record<string, z.ZodObject>> = {
  id: z.object({ id: z.string() }),
  file: z.object({ file: z.string() }),
  name: endpointPath,
};

function toRoute([line, { summary, answers, query, headers, isOpen }]: [string, Operation]): RouteConfig {
  const [method, path] = line.split(' ') as ['get' | 'post', string];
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
    ...(isOpen && { security: [] }),
    request: { params: PATH_PARAMETERS[/\{(\w+)\}/.exec(path)?.[1] ?? ''], query, headers },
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
