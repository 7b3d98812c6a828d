import { z } from 'zod';
import type { Scope } from '../auth/tokens.js';
import * as answers from './schemas/administration.js';
import * as schemas from './schemas/calls.js';
import * as requests from './schemas/requests.js';

interface Answer {
  content?: Record<string, { schema: z.ZodType }>;
}

const json = (schema: z.ZodType): Answer => ({ content: { 'application/json': { schema } } });
const bytes = (type: string): Answer => ({ content: { [type]: { schema: z.string() } } });

export interface Operation {
  summary: string;
  scope: Scope | 'any' | 'open';
  answers: Record<number, Answer>;
  query?: z.ZodObject;
  headers?: z.ZodObject;
  body?: z.ZodType;
}

const command = (summary: string): Operation => ({
  summary,
  scope: 'control',
  answers: { 200: json(schemas.call) },
});
const pause = (summary: string): Operation => ({ ...command(summary), query: requests.pauseQuery });
const change = (summary: string, body?: z.ZodType): Operation => ({
  ...command(summary),
  scope: 'admin',
  body,
});
const administer = (summary: string, answer: z.ZodType): Operation => ({
  summary,
  scope: 'admin',
  answers: { 200: json(answer) },
});

export const OPERATIONS: Record<`${'get' | 'post' | 'put' | 'delete'} /${string}`, Operation> = {
  'get /': { summary: 'The dashboard', answers: { 200: bytes('text/html') }, scope: 'open' },
  'get /assets/{file}': { summary: 'A file of the dashboard', answers: { 200: bytes('*/*') }, scope: 'open' },
  'get /healthz': {
    summary: 'Whether the process runs',
    answers: { 200: json(z.object({ status: z.literal('ok') })) },
    scope: 'open',
  },
  'get /readyz': {
    summary: 'Whether every link is up',
    answers: { 200: json(schemas.health) },
    scope: 'open',
  },
  'get /metrics': { summary: 'Metrics for Prometheus', scope: 'read', answers: { 200: bytes('text/plain') } },
  'get /openapi.json': { summary: 'This document', scope: 'any', answers: { 200: json(z.looseObject({})) } },
  'get /v1/status': {
    summary: 'Links, live calls, merges and spool',
    scope: 'read',
    answers: { 200: json(schemas.status) },
  },
  'get /v1/stats': {
    summary: 'Statistics over attempts',
    query: requests.statsQuery,
    scope: 'read',
    answers: { 200: json(schemas.report) },
  },
  'get /v1/events': {
    summary: 'A `call` event with the Call at each change, or `reset` if some were missed',
    headers: z.object({ 'Last-Event-ID': z.string().optional() }),
    scope: 'read',
    answers: { 200: bytes('text/event-stream') },
  },
  'get /v1/calls': {
    summary: 'Search calls, newest first',
    query: requests.callQuery,
    scope: 'read',
    answers: { 200: json(schemas.page) },
  },
  'get /v1/calls.csv': {
    summary: 'Export a whole search',
    query: requests.exportQuery,
    scope: 'read',
    answers: { 200: bytes('text/csv') },
  },
  'get /v1/calls/{id}': { summary: 'One call', scope: 'read', answers: { 200: json(schemas.call) } },
  'get /v1/calls/{id}/recording.mp3': {
    summary: 'The recording: outside party left, inside party right',
    headers: z.object({ Range: z.string().optional() }),
    scope: 'listen',
    query: requests.recordingQuery,
    answers: { 200: bytes('audio/mpeg'), 206: bytes('audio/mpeg') },
  },
  'get /v1/calls/{id}/waveform': {
    summary: "The recording's peaks",
    scope: 'listen',
    answers: { 200: json(schemas.waveform) },
  },
  'post /v1/calls/{id}/playback': {
    summary: 'Set a cookie that opens this MP3 for a while',
    scope: 'listen',
    answers: { 204: {} },
  },
  'post /v1/calls/{id}/retry': {
    summary: 'Run a failed merge again',
    scope: 'admin',
    answers: { 202: json(schemas.call) },
  },
  'post /v1/calls/{id}/pause': pause('Pause the recording'),
  'post /v1/calls/{id}/resume': command('Resume the recording'),
  'post /v1/calls/{id}/stop': command('Stop the recording for good'),
  'post /v1/endpoints/{name}/pause': pause('Pause the call that this endpoint is on'),
  'post /v1/endpoints/{name}/resume': command('Resume the call that this endpoint is on'),
  'get /v1/me': { summary: "This token's name and scopes", scope: 'any', answers: { 200: json(answers.me) } },
  'post /v1/calls/{id}/links': {
    summary: 'Make a signed link that opens this MP3 for a while',
    scope: 'listen',
    body: requests.linkBody,
    answers: { 201: json(answers.link) },
  },
  'get /v1/calls/{id}/evidence': {
    summary: "The call's manifest, and what is wrong with it or the MP3",
    scope: 'read',
    answers: { 200: json(answers.evidence) },
  },
  'get /v1/calls/{id}/bundle.tar': {
    summary: 'The MP3 with its signed manifest',
    scope: 'listen',
    answers: { 200: bytes('application/x-tar') },
  },
  'post /v1/calls/{id}/redactions': change('Silence a stretch for good', requests.redactionBody),
  'put /v1/calls/{id}/hold': change('Put a legal hold on the call', requests.reasonBody),
  'delete /v1/calls/{id}/hold': change('Lift the legal hold'),
  'put /v1/calls/{id}/tags/{tag}': change('Add a tag'),
  'delete /v1/calls/{id}/tags/{tag}': change('Remove a tag'),
  'delete /v1/calls/{id}/recording': {
    ...change('Delete the audio', requests.reasonBody),
    answers: { 204: {} },
  },
  'post /v1/erasures': {
    ...administer('Erase every call of a number', answers.erasure),
    body: requests.erasureBody,
  },
  'get /v1/retention': administer('What retention would delete now', answers.retention),
  'post /v1/retention': administer('Run retention now', answers.retention),
  'get /v1/audit': {
    ...administer('The audit log, newest first', answers.auditPage),
    query: requests.auditQuery,
  },
  'get /v1/tokens': administer('The named tokens', answers.tokens),
  'get /v1/webhooks': administer('What waits for each webhook target', answers.webhooks),
  'post /v1/webhooks/replay': {
    ...administer('Send webhooks again', answers.replay),
    body: requests.replayBody,
  },
  'get /v1/reports/pauses': {
    summary: 'Paused time for each agent',
    scope: 'read',
    query: requests.periodQuery,
    answers: { 200: json(answers.pauseReport) },
  },
};
