import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterEach, beforeEach, expect, jest } from '@jest/globals';
import type { Express } from 'express';
import { Spool } from '../../src/spool/spool.js';
import type { CallControl } from '../../src/calls/control.js';
import { Trunks } from '../../src/calls/model/trunks.js';
import { type Backend, databaseAddress, openBackend } from '../../src/cli/backend.js';
import { type Services, openServices } from '../../src/cli/services.js';
import { SessionStore } from '../../src/auth/session-store.js';
import { Sessions } from '../../src/auth/sessions.js';
import { TokenCache } from '../../src/auth/token-cache.js';
import type { Tokens } from '../../src/auth/tokens.js';
import type { Scope } from '../../src/auth/visibility.js';
import { createApp } from '../../src/http/app.js';
import { Reporter } from '../../src/reports/reporter.js';
import { WatchedTime } from '../../src/reports/watched-time.js';
import { Feed } from '../../src/monitoring/events.js';
import { healthCheck } from '../../src/monitoring/health.js';
import { statusReader } from '../../src/monitoring/read-status.js';
import { Metrics } from '../../src/monitoring/metrics.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { CallPersister } from '../../src/pipeline/call-persister.js';
import { inPlace } from '../../src/worker/merge-job.js';
import { LOOPBACK } from '../lab/ports.js';
import { Backlogs } from '../../src/monitoring/backlogs.js';
import { recordingLog, tempFolders } from './fixtures.js';

// Each test of a file that imports this gets the API afresh, on SQLite, with a mock for the PBX and no worker.

export const TOKEN = 'right-token';
export const CRM_ORIGIN = 'https://crm.example.com';
export const folder = tempFolders();
export const control = {
  command: jest.fn<CallControl['command']>(),
  callOfEndpoint: jest.fn<CallControl['callOfEndpoint']>(),
  whyNoCall: jest.fn<CallControl['whyNoCall']>(),
  callOfChannel: jest.fn<CallControl['callOfChannel']>(),
  liveCall: jest.fn<CallControl['liveCall']>(),
  liveCalls: jest.fn<CallControl['liveCalls']>(),
  callsOfEndpoints: jest.fn<CallControl['callsOfEndpoints']>(),
  linkState: jest.fn<CallControl['linkState']>(),
  agentsOn: jest.fn<CallControl['agentsOn']>(),
  isOutdated: jest.fn<CallControl['isOutdated']>(),
  checkingTrunksSince: jest.fn<CallControl['checkingTrunksSince']>(),
  health: jest.fn<CallControl['health']>(),
};
export let backend: Backend, persister: CallPersister, spool: Spool, feed: Feed, app: Express, server: Server;
export let services: Services, tokenCache: TokenCache, sessions: Sessions;
export let settings: ReturnType<typeof loadStoreSettings>;
let reporter: Reporter;

beforeEach(async () => {
  jest.resetAllMocks();
  control.health.mockReturnValue({ ari: true, ami: true, reconciled: true });
  control.linkState.mockResolvedValue({ ari: true, ami: true, reconciled: true, ageMs: 0 });
  control.liveCalls.mockReturnValue([]);
  control.whyNoCall.mockResolvedValue('no_call');
  control.callsOfEndpoints.mockReturnValue([]);
  control.checkingTrunksSince.mockReturnValue(Infinity);
  const log = recordingLog();
  [spool, feed] = [new Spool(folder()), new Feed()];
  settings = loadStoreSettings(undefined, { CALLREEL_DATA_DIR: folder() });
  backend = await openBackend(settings, log);
  services = await openServices(settings, backend, log, { pbx: 'east', spool });
  tokenCache = new TokenCache(backend.database, { ...settings, adminToken: TOKEN });
  const sessionStore = new SessionStore(backend.database, services.eventLog);
  sessions = new Sessions(sessionStore, tokenCache, { ...settings, adminToken: TOKEN });
  const parts = { ...services, spool, feed, metrics: new Metrics(), log };
  persister = new CallPersister({ ...parts, pbx: 'none', gap: 'skip', route: inPlace(spool) });
  reporter = new Reporter(backend.database, databaseAddress(settings));
  const served = { adminToken: TOKEN, longPauseSeconds: 120, trustedProxies: [], corsOrigins: [CRM_ORIGIN] };
  const backlogs = new Backlogs(services, log);
  const watched = { ...parts, backlogs, rulesProblem: () => null, settings: served, control, persister };
  const checkHealth = healthCheck(watched);
  app = createApp({
    ...watched,
    checkHealth,
    readStatus: statusReader(watched, checkHealth),
    reporter,
    watchedTime: new WatchedTime(backend.database, 'east'),
    tokenCache,
    sessions,
    alerts: { firing: () => [] },
    trunks: () => new Trunks(''),
    pbx: 'east',
  });
  server = app.listen(0, LOOPBACK);
  await once(server, 'listening');
});

afterEach(async () => {
  server.close().closeAllConnections();
  await reporter.close();
  await persister.close();
  await backend.close();
});

/** The headers of a new token. */
export async function tokenFor(name: string, scopes: Scope[], options?: Parameters<Tokens['create']>[3]) {
  const token = await services.tokens.create(name, scopes, 'test', options);
  await tokenCache.refresh();
  return { authorization: `Bearer ${token}` };
}

export function open(line: string, headers: Record<string, string> = {}, body?: string): Promise<Response> {
  const [method, path] = line.split(' ');
  const url = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}${path}`;
  return fetch(url, { method, body, headers: { authorization: `Bearer ${TOKEN}`, ...headers } });
}

export async function send(line: string, headers?: Record<string, string>, sent?: string) {
  const response = await open(line, headers, sent);
  const text = Buffer.from(await response.arrayBuffer()).toString();
  const body = text && /json/.test(response.headers.get('content-type')) ? JSON.parse(text) : text;
  return { status: response.status, body, headers: Object.fromEntries(response.headers) };
}

export async function expectProblem(line: string, status: number, code: string, members = {}) {
  expect(await send(line)).toMatchObject({
    status,
    headers: { 'content-type': 'application/problem+json; charset=utf-8' },
    body: { status, code, title: expect.any(String), detail: expect.any(String), ...members },
  });
}
