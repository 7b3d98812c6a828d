import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { ControlError, type ControlErrorCode } from '../../src/calls/live/errors.js';
import { readHead, recordingKey } from '../../src/storage/storage.js';
import { toLimits } from '../../src/auth/visibility.js';
import { digestOf } from '../../src/lib/digest.js';
import {
  CRM_ORIGIN,
  TOKEN,
  tokenFor,
  persister,
  backend,
  control,
  expectProblem,
  folder,
  send,
  services,
  spool,
} from './api.js';
import { READY } from './database-contract.js';
import { SpooledCall, newId, someCall } from './spooled-call.js';

const refuse = (code: ControlErrorCode) => control.command.mockRejectedValue(new ControlError(code, 'no'));

async function saved(changes = {}, pbx = 'east') {
  const call = someCall(changes);
  await backend.store.save(pbx, [call]);
  return call.id;
}

test('only the health routes are open', async () => {
  const id = await saved();
  const routes = [
    'GET /v1/calls',
    `GET /v1/calls/${id}/recording.mp3`,
    `POST /v1/calls/${id}/resume`,
    'GET /other',
  ];
  for (const authorization of ['', 'Bearer', `Bearer ${TOKEN}x`, `Basic ${TOKEN}`, TOKEN]) {
    for (const route of routes) {
      expect(await send(route, { authorization })).toMatchObject({
        status: 401,
        body: { code: 'unauthorized' },
      });
    }
    expect((await send('GET /healthz', { authorization })).status).toBe(200);
    expect((await send('GET /readyz', { authorization })).status).toBe(200);
  }
  expect(control.command).not.toHaveBeenCalled();
});

test('commands reach a live call while the store is down, and readyz says what is down', async () => {
  await persister.close();
  await backend.database.close();
  const call = someCall({ state: 'live' });
  control.command.mockResolvedValue(call);
  control.callOfEndpoint.mockReturnValue(call.id);
  for (const path of [`calls/${call.id}/pause`, `calls/${call.id}/stop`, 'endpoints/desk%201%2F2/resume']) {
    expect(await send(`POST /v1/${path}`)).toMatchObject({ status: 200, body: call });
  }
  expect(control.command.mock.calls).toEqual(
    ['pause', 'stop', 'resume'].map((verb) => [call.id, verb, expect.objectContaining({ actor: 'admin' })]),
  );
  expect(control.callOfEndpoint).toHaveBeenCalledWith('desk 1/2');

  control.health.mockReturnValue({ ari: true, ami: false, reconciled: true });
  await expectProblem('GET /readyz', 503, 'not_ready', { ari: true, ami: false, store: false });
  await expectProblem('GET /v1/calls', 503, 'store_unavailable');
});

test.each([
  ['pbx_unavailable', 503],
  ['recording_stopped', 409],
  ['endpoint_on_several_calls', 409],
  ['endpoint_not_on_call', 404],
] as const)('%s is a %i', async (code, status) => {
  refuse(code);
  await expectProblem('POST /v1/endpoints/agent/pause', status, code);
});

test('only a token that may see an agent learns why they have no call to pause', async () => {
  control.callOfEndpoint.mockImplementation(() => {
    throw new ControlError('endpoint_not_on_call', 'no');
  });
  const headers = await tokenFor('desk', ['control'], { limits: toLimits({ agents: ['101'] }) });
  const reasonFor = async (agent: string) =>
    (await send(`POST /v1/endpoints/${agent}/pause`, headers)).body.reason;
  expect([await reasonFor('101'), await reasonFor('102')]).toEqual(['no_call', 'unconfirmed']);
});

test('a preflight needs no token, is not audited, is cached, and allows no cookies', async () => {
  const asking = { authorization: '', 'access-control-request-method': 'POST' };
  const preflight = (origin: string) => send('OPTIONS /v1/endpoints/agent/pause', { ...asking, origin });
  const { status, headers } = await preflight(CRM_ORIGIN);
  expect(status).toBe(204);
  expect(headers).toMatchObject({
    'access-control-allow-origin': CRM_ORIGIN,
    'access-control-max-age': '7200',
  });
  expect(headers).not.toHaveProperty('access-control-allow-credentials');
  for (const origin of ['null', 'http://crm.example.com', `${CRM_ORIGIN}.example.org`, `${CRM_ORIGIN}:8443`])
    expect((await preflight(origin)).headers).not.toHaveProperty('access-control-allow-origin');
  expect(JSON.stringify((await send('GET /v1/audit')).body)).not.toContain('OPTIONS');
});

test.each([
  [401, 'pbx_unavailable', { authorization: 'Bearer wrong' }],
  [409, 'pause_overtaken', {}],
  [503, 'pbx_unavailable', {}],
] as const)('a page on a listed origin can read a %i', async (status, code, headers) => {
  refuse(code);
  expect(await send('POST /v1/endpoints/agent/pause', { origin: CRM_ORIGIN, ...headers })).toMatchObject({
    status,
    headers: { 'access-control-allow-origin': CRM_ORIGIN },
  });
});

test('the store explains a call that is not live here', async () => {
  refuse('call_not_live');
  const pause = (id: string) => `POST /v1/calls/${id}/pause`;
  await expectProblem(pause(newId()), 404, 'call_not_found');
  await expectProblem(pause('..%2F%00'), 404, 'call_not_found');
  await expectProblem(pause(await saved()), 409, 'call_ended');
  await expectProblem(pause(await saved({ state: 'live' })), 503, 'pbx_unavailable');
  await expectProblem(pause(await saved({ state: 'live' }, 'west')), 409, 'call_on_other_pbx', {
    pbx: 'west',
  });
});

test('a read shows the update just before it', async () => {
  const call = new SpooledCall(spool).talk(20);
  persister.update(call.record);
  expect((await send('GET /v1/calls')).body.items).toMatchObject([{ recording: { state: 'recording' } }]);
  persister.update(call.pause(20).record);
  expect((await send(`GET /v1/calls/${call.id}`)).body.recording.state).toBe('paused');
});

test('lists in pages, and takes a + that was not encoded', async () => {
  const ids = [];
  for (const hour of [10, 11, 12, 13, 14]) {
    ids.unshift(await saved({ startedAt: `2026-01-31T${hour}:00:00.000Z`, to: { number: '+44' } }));
  }
  const list = 'GET /v1/calls?limit=2&number=+44&since=2026-01-31T12:00:00+01:00&until=2026-02-01';
  const { body: first } = await send(list);
  const { body: second } = await send(`${list}&cursor=${first.nextCursor}`);
  expect([...first.items, ...second.items].map(({ id }) => id)).toEqual(ids.slice(0, 4));
  expect(second.nextCursor).toBeNull();
});

test('a malformed request names its field', async () => {
  const queries = `state=paused direction= sipCode=48 sipCode=4e2 limit=0 limit=501 since=yesterday since=2026-02-30
    until=2026-01-31T09:00:00 cursor=abc number=1&number=2 endpoint=${'x'.repeat(201)} sipcode=486`;
  for (const query of queries.split(/\s+/)) {
    await expectProblem(`GET /v1/calls?${query}`, 400, 'invalid_request', { field: query.split('=')[0] });
  }
  await expectProblem('GET /v1/calls/%E0%A4%A', 400, 'invalid_request', { field: 'path' });
  await expectProblem(`GET /v1/calls/${newId()}/pause`, 405, 'method_not_allowed');
  await expectProblem('GET /v1/nothing', 404, 'not_found');
});

test('serves the MP3 only once it is ready, whole or in ranges', async () => {
  const id = await saved();
  const route = `/v1/calls/${id}/recording.mp3`;
  const file = join(folder(), 'mp3');
  writeFileSync(file, '0123456789');
  await backend.storage.put(recordingKey(id), file, await digestOf(readHead(file)));
  await expectProblem(`GET ${route}`, 409, 'recording_not_ready');
  await backend.store.setOutcome(id, { ...READY, key: recordingKey(id) });

  const headers = { 'content-type': 'audio/mpeg', 'content-length': '10', etag: `"${READY.sha256}"` };
  expect(await send(`GET ${route}`)).toMatchObject({ status: 200, headers, body: '0123456789' });
  expect(await send(`HEAD ${route}`)).toMatchObject({ status: 200, headers, body: '' });
  for (const [range, status, served, body] of [
    ['bytes=2-4', 206, 'bytes 2-4/10', '234'],
    ['bytes=8-', 206, 'bytes 8-9/10', '89'],
    ['bytes=-3', 206, 'bytes 7-9/10', '789'],
    ['bytes=9-99', 206, 'bytes 9-9/10', '9'],
    ['bytes=10-', 416, 'bytes */10', expect.objectContaining({ code: 'range_not_satisfiable' })],
    ['bytes=0-1,4-5', 200, undefined, '0123456789'],
  ] as const) {
    const response = await send(`GET ${route}`, { range });
    expect([response.status, response.headers['content-range'], response.body]).toEqual([
      status,
      served,
      body,
    ]);
  }
  expect((await send(`GET ${route}`, { range: 'bytes=2-4', 'if-range': '"older"' })).status).toBe(200);

  await backend.storage.remove(recordingKey(id));
  await expectProblem(`GET ${route}`, 500, 'recording_missing');
});

test('retries only what has failed', async () => {
  const id = await saved();
  await backend.queue.add(id, '');
  await backend.store.setOutcome(id, { state: 'failed', failure: 'disk full' });
  const recording = { state: 'merging', failure: null };
  expect(await send(`POST /v1/calls/${id}/retry`)).toMatchObject({ status: 202, body: { recording } });

  await backend.store.setOutcome(id, { state: 'absent', fingerprint: '', suspect: null });
  await expectProblem(`POST /v1/calls/${id}/retry`, 409, 'nothing_to_retry');
  await expectProblem(`GET /v1/calls/${id}/recording.mp3`, 404, 'recording_absent');
});

test('a live call that nothing records has no MP3 yet, and its changes of state are no pauses', async () => {
  const call = someCall({ state: 'live' });
  for (const state of ['waiting', 'recording', 'waiting', 'absent'] as const)
    await services.store.save('east', [{ ...call, recording: { ...call.recording, state } }]);
  await expectProblem(`GET /v1/calls/${call.id}/recording.mp3`, 409, 'recording_not_ready');
  expect((await send('GET /v1/calls?recordingState=absent')).body.items).toMatchObject([{ id: call.id }]);
  expect((await send(`GET /v1/audit?callId=${call.id}`)).body.items).toEqual([]);
});
