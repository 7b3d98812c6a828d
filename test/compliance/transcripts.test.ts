import { expect, test } from '@jest/globals';
import { toLimits } from '../../src/auth/visibility.js';
import { setScan } from '../../src/db/calls/changes.js';
import type { Merged } from '../../src/db/calls/rows.js';
import { ROUTES } from '../../src/http/routes/index.js';
import { expectProblem, send, services, tokenFor } from '../store/api.js';
import { READY } from '../store/database-contract.js';
import { someCall } from '../store/spooled-call.js';
import { FLAGGED, says, transcribe } from '../store/transcripts-contract.js';

// The routes and the filter. What becomes of a transcript when its recording changes is in transcripts.ts.

async function callSaying(text?: string, agent = 'ann', outcome: Merged = READY) {
  const call = someCall({ agents: [agent] });
  await services.store.save('east', [call]);
  await services.store.setOutcome(call.id, outcome);
  if (text) await transcribe(services.database, call.id, says(text));
  return call.id;
}

const audited = async (action: string) => (await send(`GET /v1/audit?action=${action}`)).body.items;
const flag = async (id: string) => setScan(await services.database.ready(), id, FLAGGED);

test('a transcript is given as JSON and as WebVTT, and a reading is one audit entry', async () => {
  const id = await callSaying();
  const path = `/v1/calls/${id}/transcript`;
  for (const each of [path, `${path}.vtt`]) await expectProblem(`GET ${each}`, 404, 'transcript_absent');
  const segments = [says('Zoë & <b>\r\n\r\n00:01.000 --> x', 1500), says('Hi', 36_061_001, 'inside')];
  await transcribe(services.database, id, ...segments);
  await send(`HEAD ${path}`);
  expect(await audited('transcript')).toEqual([]);

  for (let again = 0; again < 2; again++) expect((await send(`GET ${path}`)).body).toEqual({ segments });
  expect(await send(`GET ${path}.vtt`)).toMatchObject({
    headers: { 'content-type': 'text/vtt; charset=utf-8' },
    body: `WEBVTT

00:00:01.500 --> 00:00:02.500
<v Outside>Zoë &amp; &lt;b&gt; 00:01.000 --&gt; x

10:01:01.001 --> 10:01:02.001
<v Inside>Hi

`,
  });
  expect(await audited('transcript')).toMatchObject(
    [{ format: 'vtt' }, {}].map((detail) => ({ actor: 'admin', callId: id, detail })),
  );
});

test("only an admin reads a flagged call's transcript", async () => {
  const id = await callSaying('hi');
  const listener = await tokenFor('listener', ['listen']);
  const paths = ['transcript', 'transcript.vtt'].map((name) => `GET /v1/calls/${id}/${name}`);
  for (const line of paths) expect((await send(line, listener)).status).toBe(200);
  await flag(id);
  for (const line of paths) {
    expect((await send(line, listener)).body).toMatchObject({ status: 403, code: 'recording_flagged' });
    expect((await send(line)).status).toBe(200);
  }
});

test('what was redacted or deleted while the speech server worked is not stored', async () => {
  const action = { at: '', actor: '', reason: '' };
  const redactions = [{ fromMs: 2500, toMs: 3000, ...action }];
  const redacted = await callSaying(undefined, 'ann', { ...READY, redactions });
  await transcribe(
    services.database,
    redacted,
    says('before', 500),
    says('secret', 501),
    says('after', 4000),
  );
  const { segments } = (await send(`GET /v1/calls/${redacted}/transcript`)).body;
  expect(segments.map(({ text }) => text)).toEqual(['before', 'after']);

  const deleted = await callSaying(undefined, 'ann', { state: 'deleted', deletion: action });
  expect(await transcribe(services.database, deleted, says('secret'))).toBe(false);
  await expectProblem(`GET /v1/calls/${deleted}/transcript`, 404, 'recording_deleted');
  expect((await send('GET /v1/calls?said=secret')).body.items).toEqual([]);
});

test('on every route that takes it, said keeps to the rules of listening', async () => {
  const [own, flagged, other] = [
    await callSaying('hi'),
    await callSaying('hi'),
    await callSaying('hi', 'bob'),
  ];
  await flag(flagged);
  const lines = ROUTES.filter(({ query }) => query?.shape.said).map(
    ({ method, path }) => `${method} ${path}`,
  );
  const exports = ['GET /v1/calls', 'GET /v1/calls.csv', 'GET /v1/recordings.zip'];
  expect(lines.sort()).toEqual([...exports, 'POST /v1/holds', 'POST /v1/holds/release']);
  // With no MP3 to read, the ZIP has only its index.
  await (
    await services.database.ready()
  )
    .updateTable('calls')
    .set({ merge_json: '{"state":"absent"}' })
    .execute();

  const deaf = await tokenFor('deaf', ['read', 'admin']);
  const limits = toLimits({ agents: ['ann'] });
  const listener = await tokenFor('listener', ['read', 'listen'], { limits });
  const admin = await tokenFor('chief', ['read', 'listen', 'admin'], { limits });
  for (const line of lines) {
    const body = line.startsWith('POST') ? '{"matter":"A"}' : undefined;
    expect((await send(`${line}?said=hi`, deaf, body)).body).toMatchObject({ status: 403, scope: 'listen' });
  }
  for (const line of exports) {
    const shown = async (headers = {}) => {
      const text = JSON.stringify((await send(`${line}?said=hi`, headers)).body);
      return [own, flagged, other].map((id) => text.includes(id));
    };
    expect([line, await shown(listener)]).toEqual([line, [true, false, false]]);
    expect([line, await shown(admin)]).toEqual([line, [true, true, false]]);
    expect([line, await shown()]).toEqual([line, [true, true, true]]);
  }
  expect((await send('GET /v1/calls?said=hi&countUpTo=9', listener)).body.total).toBe(1);
});

test('a search is audited without its words, and a number is refused', async () => {
  await callSaying('hello');
  for (const line of ['GET /v1/calls', 'GET /v1/calls', 'GET /v1/calls.csv'])
    await send(`${line}?said=Zebra`);
  await send('GET /v1/calls?said=41+11+four');
  for (const said of ['4111', '٤١١', '%22*', 'x'.repeat(201)]) {
    const line = `GET /v1/calls?said=${said}`;
    await expectProblem(line, 400, 'invalid_request', { field: 'said' });
    expect((await send(line)).body.detail).not.toContain(said);
  }
  expect((await audited('search')).map(({ detail }) => Object.keys(detail))).toEqual([
    ['address'],
    ['address'],
  ]);
  expect((await audited('export')).map(({ detail }) => detail)).toEqual([
    { format: 'csv', byWords: true, address: expect.any(String) },
  ]);
});

test('a search says what it could not look at', async () => {
  const search = (more = '') => send(`GET /v1/calls?said=refund${more}`);
  expect((await search()).body).toMatchObject({ items: [], unsearched: false });
  await callSaying();
  await expectProblem('GET /v1/calls?said=refund', 409, 'nothing_to_search', { encrypted: false });

  await callSaying('a refund', 'bob', { ...READY, recipients: [await services.ageKeys.generate()] });
  for (const path of ['calls', 'calls.csv', 'recordings.zip'])
    await expectProblem(`GET /v1/${path}?said=refund`, 409, 'nothing_to_search', { encrypted: true });

  const id = await callSaying('a refund');
  expect((await search()).body).toMatchObject({ items: [{ id }], unsearched: true });
  expect((await search('&agent=ann')).body).toMatchObject({ items: [{ id }], unsearched: false });
  expect((await send('GET /v1/calls.csv?said=refund')).headers['callreel-unsearched']).toBe('true');
  const holds = await send('POST /v1/holds?said=refund', {}, '{"dryRun":true}');
  expect(holds.body).toMatchObject({ placed: 1, unsearched: true });
});
