import { hash } from 'node:crypto';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { SCOPES } from '../../src/auth/visibility.js';
import { TokenCache } from '../../src/auth/token-cache.js';
import { until } from '../lab/wait.js';
import { backend, services, control, open, send, tokenCache, tokenFor } from '../store/api.js';
import { someCall } from '../store/spooled-call.js';

/** Every route of the OpenAPI document, by what opens it. */
const ROUTES = {
  open: 'GET /, GET /assets/{file}, GET /healthz, GET /readyz, GET /v1/sign-in, GET /auth/sign-in, GET /auth/callback, POST /auth/sign-out',
  any: 'GET /openapi.json, GET /v1/me, GET /v1/health, POST /v1/sessions',
  control: `POST /v1/calls/{id}/pause, POST /v1/calls/{id}/resume, POST /v1/calls/{id}/stop,
    POST /v1/endpoints/{name}/pause, POST /v1/endpoints/{name}/resume, GET /v1/endpoints/{name}/call,
    POST /v1/channels/{uniqueid}/pause, POST /v1/channels/{uniqueid}/resume, GET /v1/me/calls`,
  read: `GET /metrics, GET /v1/status, GET /v1/stats, GET /v1/events, GET /v1/calls, GET /v1/calls.csv,
    GET /v1/live, GET /v1/coverage, GET /v1/calls/{id}, GET /v1/calls/{id}/evidence, GET /v1/reports/pauses,
    GET /v1/calls/{id}/notes`,
  listen: `GET /v1/calls/{id}/recording.mp3, GET /v1/calls/{id}/waveform, GET /v1/calls/{id}/bundle.tar,
    POST /v1/calls/{id}/playback, POST /v1/calls/{id}/links,
    GET /v1/calls/{id}/transcript, GET /v1/calls/{id}/transcript.vtt`,
  'listen read': 'GET /v1/recordings.zip',
  audit: 'GET /v1/audit',
  tag: `PUT /v1/calls/{id}/tags/{tag}, DELETE /v1/calls/{id}/tags/{tag}, PATCH /v1/calls/{id}/attributes,
    POST /v1/calls/{id}/notes, DELETE /v1/calls/{id}/notes/{noteId}`,
  admin: `POST /v1/calls/{id}/retry, POST /v1/calls/{id}/redactions, POST /v1/calls/{id}/scan/review,
    PUT /v1/calls/{id}/hold,
    DELETE /v1/calls/{id}/hold, GET /v1/holds, POST /v1/holds, POST /v1/holds/release,
    DELETE /v1/calls/{id}/recording, POST /v1/erasures, GET /v1/retention, POST /v1/retention,
    POST /v1/tokens, DELETE /v1/tokens/{tokenName}, GET /v1/sessions, DELETE /v1/sessions/{sessionId}, GET /v1/people,
    GET /v1/tokens, GET /v1/removals, GET /v1/webhooks, GET /v1/webhooks/given-up, POST /v1/webhooks/replay`,
};

async function savedId() {
  const call = someCall();
  await backend.store.save('east', [call]);
  return call.id;
}

async function refusals(page = '') {
  const { items, nextCursor } = (await send(`GET /v1/audit?action=refuse&limit=500${page}`)).body;
  return nextCursor ? [...items, ...(await refusals(`&cursor=${nextCursor}`))] : items;
}

test('every route, with every scope and with none', async () => {
  const routes = Object.entries(ROUTES).flatMap(([needed, list]) =>
    list.split(/,\s+/).map((line) => [line, needed]),
  );
  const { paths } = (await send('GET /openapi.json')).body;
  const documented = Object.keys(paths).flatMap((path) =>
    Object.entries<{ security }>(paths[path]).map(([method, { security }]) => [
      `${method.toUpperCase()} ${path}`,
      security.length === 0 ? 'open' : security[0].token.join(' ') || 'any',
    ]),
  );
  expect(documented.sort()).toEqual(routes.sort());

  const id = await savedId();
  const holders = { nobody: { authorization: '' }, scopeless: await tokenFor('scopeless', []) };
  holders['listen read'] = await tokenFor('both', ['listen', 'read']);
  for (const scope of SCOPES) holders[scope] = await tokenFor(`only-${scope}`, [scope]);
  let forbidden = 0;
  for (const [line, needed] of routes) {
    const request = line
      .replace('{id}', id)
      .replace('{file}', readdirSync('dist/dashboard/assets')[0])
      .replace(/\{\w+\}/, 'x');
    for (const [holder, headers] of Object.entries(holders)) {
      for (const variant of new Set([request, request.replace('GET', 'HEAD')])) {
        const response = await open(variant, headers);
        await response.body?.cancel();
        const held = holder === 'admin' ? ['admin', 'audit', 'tag'] : [holder, ...holder.split(' ')];
        const isAllowed =
          needed === 'open' || held.includes(needed) || (needed === 'any' && holder !== 'nobody');
        const verdict = [401, 403].includes(response.status) ? response.status : 'allowed';
        expect([variant, holder, verdict]).toEqual([
          variant,
          holder,
          isAllowed ? 'allowed' : holder === 'nobody' ? 401 : 403,
        ]);
        if (verdict === 403) forbidden++;
      }
    }
  }
  expect((await refusals()).filter(({ detail }) => detail.code === 'forbidden')).toHaveLength(forbidden);
  expect(new Set(control.command.mock.calls.map(([, , { actor }]) => actor))).toEqual(
    new Set(['only-control']),
  );
});

test('failed sign-ins are limited, a valid pause is not, and the flood does not fill the log', async () => {
  const crm = await tokenFor('crm', ['control']);
  const statuses = [];
  for (let tries = 0; tries < 100; tries++) {
    statuses.push(
      (await send('GET /v1/calls/4111111111111111', { authorization: `Bearer guess-${tries}` })).status,
    );
  }
  expect(statuses).toEqual([...Array(20).fill(401), ...Array(80).fill(429)]);
  expect((await send('GET /v1/me', { authorization: 'Bearer more' })).headers['retry-after']).toMatch(
    /^\d+$/,
  );

  const id = await savedId();
  control.command.mockResolvedValue(someCall());
  expect((await send(`POST /v1/calls/${id}/pause?lock=true`, crm)).status).toBe(200);
  expect(control.command).toHaveBeenCalledWith(id, 'lock', expect.objectContaining({ actor: 'crm' }));
  expect(await refusals()).toHaveLength(40);
  expect(JSON.stringify((await refusals()).map(({ detail }) => detail))).not.toMatch(/guess|4111/);
});

test('a revoked token loses its requests and its event stream, and its name is not given again', async () => {
  const reader = await tokenFor('wallboard', ['read']);
  const stream = (await open('GET /v1/events', reader)).text().catch(() => 'cut off');
  expect(await services.tokens.revoke('wallboard', 'test')).toBe(true);
  await tokenCache.refresh();
  expect((await send('GET /v1/calls', reader)).status).toBe(401);
  expect(await stream).toBe('cut off');
  expect(await services.tokens.create('wallboard', ['admin'], 'test')).toBeUndefined();
});

test('a token is stored nowhere, and pauses after a restart with the database away', async () => {
  const token = (await tokenFor('crm', ['control'])).authorization.slice(7);
  await backend.database.close();
  const dataDir = join(services.keysDir, '..');
  const files = readdirSync(dataDir, { withFileTypes: true }).filter((entry) => entry.isFile());
  expect(files.filter(({ name }) => readFileSync(join(dataDir, name)).includes(token))).toEqual([]);

  const restarted = new TokenCache(backend.database, { dataDir, adminToken: 'other' });
  expect(await until('the token', () => restarted.identify(token))).toEqual({
    name: 'crm',
    ref: 'crm',
    grants: [{ scopes: ['control'], limits: null }],
  });
});

test("the oldest release's file of tokens, which has no limits and no expiry, is read", async () => {
  await backend.database.close();
  const dataDir = join(services.keysDir, '..');
  const entries = [[hash('sha256', 'crl_old'), { name: 'crm', scopes: ['control'] }]];
  writeFileSync(join(dataDir, 'token-hashes.json'), JSON.stringify(entries));
  expect(
    await new TokenCache(backend.database, { dataDir, adminToken: 'other' }).identify('crl_old'),
  ).toMatchObject({
    grants: [{ scopes: ['control'], limits: null }],
  });
});

test('every route that deletes or rewrites refuses a parameter or a field that it does not know', async () => {
  const bodies = {
    redactions: { fromMs: 0, toMs: 5, reason: 'x' },
    review: { action: 'dismiss' },
    erasures: { number: '1' },
    holds: { reason: 'x' },
    notes: { text: 'x' },
    release: { matter: 'x' },
    tokens: { name: 'x', scopes: ['read'] },
    replay: { since: '2020-01-01' },
  };
  const id = await savedId();
  const lines = `${ROUTES.admin}, ${ROUTES.tag}`.split(/,\s+/).filter((line) => !/^GET|retry$/.test(line));
  expect(lines.length).toBeGreaterThan(7);
  for (const line of lines) {
    const [request, body] = [line.replace('{id}', id).replace('{tag}', 'x'), bodies[line.split('/').at(-1)]];
    for (const answer of [
      await send(`${request}?simulate=true`, {}, JSON.stringify(body)),
      await send(request, {}, JSON.stringify({ ...body, simulate: true })),
    ])
      expect([line, answer.status, answer.body.field]).toEqual([line, 400, 'simulate']);
  }
  expect((await send('GET /v1/audit')).body.items).toEqual([]);
});

test("a valid token's refusals do not fill the log", async () => {
  const reader = await tokenFor('wallboard', ['read']);
  for (let tries = 0; tries < 110; tries++) expect((await send('GET /v1/tokens', reader)).status).toBe(403);
  expect(await refusals()).toHaveLength(100);
});

test.each([
  ['POST /v1/calls/ID/redactions', '{"fromMs":5,"toMs":5,"reason":"x"}', 'toMs'],
  ['POST /v1/calls/ID/redactions', '{"fromMs":-1,"toMs":5,"reason":"x"}', 'fromMs'],
  ['POST /v1/calls/ID/redactions', '{"fromMs":0,"toMs":5}', 'reason'],
  ['POST /v1/calls/ID/redactions', '{"fromMs":0,"toMs":5,"reason":"said 4111 1111 1111 1111"}', 'reason'],
  ['POST /v1/calls/ID/redactions', '{"fromMs":0,', 'body'],
  ['POST /v1/calls/ID/redactions', '[]', 'body'],
  ['PUT /v1/calls/ID/hold', `{"reason":"${'x'.repeat(20_000)}"}`, 'body'],
  ['PUT /v1/calls/ID/tags/a%20b', undefined, 'tag'],
  ['POST /v1/calls/ID/links', '{"seconds":3601}', 'seconds'],
  ['POST /v1/calls/ID/pause?lock=yes', undefined, 'lock'],
  ['POST /v1/erasures', '{"number":"1","dry_run":true}', 'dry_run'],
  ['POST /v1/erasures', undefined, 'number'],
  ['POST /v1/erasures?dryRun=true', '{"number":"1"}', 'dryRun'],
  ['POST /v1/retention?dryRun=true', undefined, 'dryRun'],
  ['POST /v1/retention', '{"dryRun":"true"}', 'dryRun'],
  ['GET /v1/audit?cursor=x', undefined, 'cursor'],
])('%s refuses bad input and names the field (%#)', async (line, body, field) => {
  expect(await send(line.replace('ID', await savedId()), {}, body)).toMatchObject({
    status: 400,
    body: { field },
  });
});
