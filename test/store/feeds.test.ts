import { once } from 'node:events';
import { statfsSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import * as schemas from '../../src/http/schemas/calls.js';
import { sourcesOf } from '../../src/worker/merge-job.js';
import { collectEvents } from '../lab/events.js';
import { until } from '../lab/wait.js';
import { ROUTES } from '../../src/http/routes/index.js';
import { persister, backend, control, expectProblem, feed, open, send, server, spool } from './api.js';
import { READY } from './database-contract.js';
import { callWith } from './stored-calls.js';
import { START, SpooledCall, someCall } from './spooled-call.js';

const follow = async (lastId?: string) =>
  collectEvents(await open('GET /v1/events', lastId ? { 'Last-Event-ID': lastId } : {}));

async function store({ record }: SpooledCall) {
  persister.update(record);
  await persister.flush();
}

test('events tell each change once, whoever made it, and resume where they stopped', async () => {
  const stream = await follow();
  const beforeAny = await until('an id', () => stream.lastId);
  const told = (count: number, { events } = stream) => until(`${count} events`, () => events.length >= count);
  const call = new SpooledCall(spool);
  await store(call.talk(20));
  await store(call);
  await store(call.pause(20));
  await store(call.hangUp());
  await backend.store.setOutcome(call.id, { state: 'failed', failure: 'disk full' });
  await told(4);
  await backend.store.setOutcome(call.id, {
    ...READY,
    fingerprint: sourcesOf(spool, call.record).fingerprint,
  });
  await told(5);

  expect(stream.events.map(({ event, data }) => `${event} ${data.recording.state}`)).toEqual(
    ['recording', 'paused', 'merging', 'failed', 'ready'].map((state) => `call ${state}`),
  );
  expect(stream.events[4].data).toEqual((await send(`GET /v1/calls/${call.id}`)).body);
  for (const [lastId, missed] of [
    [beforeAny, 5],
    [stream.events[2].id, 2],
  ] as const) {
    const resumed = await follow(lastId);
    await told(missed, resumed);
    expect(resumed.events).toEqual(stream.events.slice(-missed));
  }
});

test.each(['00000000-0', 'nonsense'])("the id %s is not this run's, and gets a reset", async (lastId) => {
  const { events } = await follow(lastId);
  feed.publish(someCall());
  await until('two events', () => events.length >= 2);
  expect(events.map(({ event }) => event)).toEqual(['reset', 'call']);
});

test('a client that stops reading is buffered no further, and is reset when it reads on', async () => {
  const [[, served], response] = await Promise.all([once(server, 'request'), open('GET /v1/events')]);
  const call = someCall({ from: { number: '', name: 'x'.repeat(100_000) } });
  for (let count = 0; count < 500; count++) feed.publish(call);
  expect(served.writableLength).toBeLessThan(200_000);

  const stream = collectEvents(response);
  await until('the reset', () => stream.lastId === feed.idOf(500));
  expect(stream.events.map(({ event }) => event)).toEqual(['call', 'reset']);
  served.destroy();
  await until('the feed to drop the client', () => feed.listenerCount('change') === 0);
});

test('status and metrics count calls and attempts once, also while the store is down', async () => {
  const [talking, paused, waiting, failed] = Array.from({ length: 4 }, () => new SpooledCall(spool).talk(20));
  await store(talking.dial('desk').refuse('desk', 'SIP 486 Busy Here'));
  for (const call of [talking.talk(20), paused.pause(20), waiting.hangUp(), failed.hangUp()])
    await store(call);
  await backend.store.setOutcome(failed.id, { state: 'failed', failure: 'disk full' });
  await until('the failure', () => persister.workload().merge.failed === 1);
  await persister.close();
  await backend.database.close();
  control.health.mockReturnValue({ ari: true, ami: false, reconciled: true });

  const earliest = Date.now() - (START + 20);
  const { body } = await send('GET /v1/status');
  const { blocks, bsize } = statfsSync(spool.dir);
  expect(schemas.status.parse(body)).toMatchObject({
    ...{ ari: true, ami: false, store: false, liveCalls: 2, pausedCalls: 1 },
    merge: { waiting: 1, failed: 1 },
    spool: { totalBytes: blocks * bsize },
  });
  expect(body.merge.oldestMs).toBeGreaterThanOrEqual(Math.max(0, earliest));
  expect((await send('GET /metrics')).body.split('\n')).toEqual(
    expect.arrayContaining([
      'callreel_attempts_total{endpoint="desk",code="486",outcome="busy",delivery="delivered"} 1',
      'callreel_recordings_total{state="failed"} 1',
      'callreel_live_calls 2',
      'callreel_paused_calls 1',
      'callreel_merge_waiting 1',
      'callreel_link_up{link="ari"} 1',
      'callreel_link_up{link="store"} 0',
    ]),
  );
  for (const path of ['stats', 'calls.csv']) await expectProblem(`GET /v1/${path}`, 503, 'store_unavailable');
});

test('the export holds the whole search, in its order, and no other call', async () => {
  const calls = Array.from({ length: 500 }, (_, index) =>
    someCall({ startedAt: new Date(START - index).toISOString(), to: { number: index % 5 ? '+44' : '+33' } }),
  );
  await backend.store.save('east', calls);
  const { headers, body } = await send('GET /v1/calls.csv?prefix=+44');
  expect(headers).toMatchObject({
    'content-type': 'text/csv; charset=utf-8',
    'transfer-encoding': 'chunked',
  });
  expect(body.split('\r\n').map((line: string) => line.split(',')[0])).toEqual([
    '\uFEFFid',
    ...calls.filter(({ to }) => to.number === '+44').map(({ id }) => id),
    '',
  ]);
});

test("an hour's bounds find the calls behind it", async () => {
  const calls = ['18:29:59.999', '18:30:00.000'].map((time) =>
    callWith({ startedAt: `2026-01-31T${time}Z` }, {}),
  );
  await backend.store.save('east', calls);
  const { body } = await send('GET /v1/stats?groupBy=hour&timeZone=Asia/Kolkata');
  expect(schemas.report.parse(body)).toEqual(body);
  expect(body.groups.map(({ key }) => key)).toEqual([
    '2026-01-31T23:00:00+05:30',
    '2026-02-01T00:00:00+05:30',
  ]);
  for (const [index, { since, until }] of body.groups.entries()) {
    expect((await send(`GET /v1/calls?since=${since}&until=${until}`)).body.items).toMatchObject([
      calls[index],
    ]);
  }
});

test('a malformed query names its field', async () => {
  const queries = `stats?groupBy=week stats?timeZone=Mars/Olympus stats?prefixLength=0 stats?outcome=gone
    stats?since=soon stats?limit=5 stats?minSeconds=-1 calls?q=ab calls?paused=maybe calls.csv?cursor=abc calls.csv?until=2026-13-01
    calls?recordingState=gone calls?prefix=`;
  for (const query of queries.split(/\s+/)) {
    await expectProblem(`GET /v1/${query}`, 400, 'invalid_request', { field: /\?(\w+)/.exec(query)[1] });
  }
  const desks = Array.from({ length: 5001 }, (_, index) => ({ endpoint: `desk-${index}` }));
  await backend.store.save('east', [callWith({}, ...desks)]);
  await expectProblem('GET /v1/stats?groupBy=endpoint', 400, 'invalid_request', { field: 'groupBy' });
});

test('the OpenAPI document has every route, with its guard and its parameters', async () => {
  const { paths } = (await send('GET /openapi.json')).body;
  const operations = Object.keys(paths).flatMap((path) =>
    Object.keys(paths[path]).map((method) => [method, path]),
  );
  expect(operations.map(([method, path]) => paths[path][method].operationId).sort()).toEqual(
    [...new Set(ROUTES.map(({ id }) => id))].sort(),
  );
  expect(operations).toHaveLength(ROUTES.length);
  for (const [method, path] of operations.filter(([method, path]) => paths[path][method].security.length)) {
    const { status } = await send(`${method.toUpperCase()} ${path}`, { authorization: '' });
    expect([path, status]).toEqual([path, 401]);
    await expectProblem(`${paths[path].patch ? 'PUT' : 'PATCH'} ${path}`, 405, 'method_not_allowed');
  }
  expect(paths['/v1/stats'].get.parameters).toEqual(
    expect.arrayContaining([
      expect.objectContaining({
        name: 'sipCode',
        required: false,
        schema: { type: 'integer', minimum: 100, maximum: 699 },
      }),
      expect.objectContaining({
        name: 'direction',
        schema: { type: 'string', enum: ['inbound', 'outbound'] },
      }),
    ]),
  );
});
