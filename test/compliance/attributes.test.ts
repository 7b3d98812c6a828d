import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { toLimits } from '../../src/auth/visibility.js';
import type { Call } from '../../src/calls/call.js';
import { feed, persister, send, services, settings, spool, tokenFor } from '../store/api.js';
import { SpooledCall, someCall } from '../store/spooled-call.js';

const patch = (id: string, body: object | string, headers = {}) =>
  send(
    `PATCH /v1/calls/${id}/attributes`,
    { 'content-type': 'application/merge-patch+json', ...headers },
    typeof body === 'string' ? body : JSON.stringify(body),
  );
const get = async (path: string) => (await send(`GET ${path}`)).body;

async function stored(changes: Partial<Call> = {}) {
  const call = someCall(changes);
  await services.store.save('east', [call]);
  return call.id;
}

test('a patch sets, keeps and removes, from the moment that a call begins until after its end', async () => {
  const call = new SpooledCall(spool).talk(100);
  persister.update(call.record);
  expect((await patch(call.id, { order: ' INV/2026/001 ', constructor: 'a', ticket: '7' })).status).toBe(200);
  persister.update(call.hangUp().record);
  const asJson = { 'content-type': 'application/json' };
  const { body } = await patch(call.id, { ticket: null, toString: null, name: 'Zoë 😀' }, asJson);
  expect(body.state).toBe('ended');
  expect(Object.entries(body.attributes)).toEqual([
    ['constructor', 'a'],
    ['name', 'Zoë 😀'],
    ['order', 'INV/2026/001'],
  ]);
  expect(await get('/v1/calls.csv')).toMatch(/,"constructor=a \| name=Zoë 😀 \| order=INV\/2026\/001"\r\n$/);
});

test('a bad patch changes nothing, and its error names the key and the cause', async () => {
  const id = await stored();
  for (const [body, detail] of [
    ['{"a":"1","__proto__":"x"}', /^__proto__ as a key must start with a letter/],
    [{ 'a:b': '1' }, /^a:b as a key/],
    [{ ['k'.repeat(65)]: '1' }, /1 to 64/],
    [{ k4111111111111111: '1' }, /as a key must not hold what may be a card number/],
    [{ a: '1', b: '4111 1111 1111 1111' }, /^b must not hold what may be a card number/],
    [{ a: 7 }, /^a must be text/],
    [{ a: { b: 'c' } }, /^a must be text/],
    [{ a: ' ' }, /^a must not be empty/],
    [{ a: 'x'.repeat(129) }, /^a must be at most 128/],
    ...['x\0', 'x\ny', '\ud83d'].map((a) => [{ a }, /^a must have no control character or lone surrogate/]),
    ...['["a"]', 'null', '"a"'].map((text) => [text, /^body must be a JSON object/]),
  ] as [object | string, RegExp][])
    expect((await patch(id, body)).body).toMatchObject({
      status: 400,
      detail: expect.stringMatching(detail),
    });
  expect((await get(`/v1/calls/${id}`)).attributes).toEqual({});
  expect(await get('/v1/calls?attribute=order')).toMatchObject({ status: 400, field: 'attribute' });
});

test('a call takes 20 of the longest attributes, and the last character of each counts', async () => {
  const id = await stored();
  const keys = Array.from({ length: 20 }, (_, index) => `k${index}`.padEnd(64, 'k'));
  const value = '語'.repeat(128);
  expect((await patch(id, Object.fromEntries(keys.map((key) => [key, value])))).status).toBe(200);
  expect((await get(`/v1/calls?attribute=${keys[0]}:${value}`)).items).toHaveLength(1);
  expect((await get(`/v1/calls?attribute=${keys[0]}:${value.slice(1)}x`)).items).toEqual([]);
  expect((await patch(id, { more: '1' })).body).toMatchObject({ status: 409, code: 'too_many_attributes' });
  expect((await patch(id, { more: '1', [keys[0]]: null })).status).toBe(200);
});

test("a token keeps to its limits, and one that may not read is told only the call's id", async () => {
  const [own, other] = [await stored({ agents: ['101'] }), await stored({ agents: ['102'] })];
  await patch(other, { order: '1' });
  const limited = await tokenFor('limited', ['tag', 'read'], { limits: toLimits({ agents: ['101'] }) });
  expect((await patch(other, { order: '2' }, limited)).body.code).toBe('call_not_found');
  expect((await patch(own, { order: '1' }, limited)).body.attributes).toEqual({ order: '1' });
  for (const query of ['attribute=order:1', 'q=order=1'])
    expect((await send(`GET /v1/calls?${query}`, limited)).body.items).toMatchObject([{ id: own }]);
  expect((await patch(own, {}, await tokenFor('crm', ['tag']))).body).toEqual({ id: own });
});

test('the audit log has the keys that changed, and no value or phone number, also of a search', async () => {
  const id = await stored();
  const first = { order: 'SECRET', tel07700900555: 'yes' };
  for (const body of [first, first, { ...first, order: null }]) await patch(id, body);
  await get('/v1/calls.csv?attribute=order:SECRET');
  expect(await get(`/v1/audit?callId=${id}&action=attributes`)).toMatchObject({
    items: [{ detail: { set: '', removed: 'order' } }, { detail: { set: 'order, tel#', removed: '' } }],
  });
  expect(JSON.stringify(await get('/v1/audit'))).not.toMatch(/SECRET|07700900555/);
});

test.each([
  ['/v1/erasures', { number: '+447700900123' }],
  ['/v1/retention', {}],
])('POST %s leaves no attribute in the database or the feed', async (path, body) => {
  Object.assign(settings, { retentionDays: 1, retentionDetailsDays: 1 });
  const id = await stored({ from: { number: '+447700900123', name: '' } });
  await services.store.setOutcome(id, { state: 'absent', fingerprint: '', suspect: null });
  await services.store.finalize([id]);
  await patch(id, { order: 'qzxjqzxj' });
  const files = () => readdirSync(settings.dataDir).filter((name) => name.startsWith('callreel.db'));
  const traces = () => ({
    feed: /qzxj/.test(feed.change(feed.newest) ?? ''),
    database: files().some((name) => readFileSync(join(settings.dataDir, name)).includes('qzxjqzxj')),
  });
  expect(traces()).toEqual({ feed: true, database: true });
  expect((await send(`POST ${path}`, {}, JSON.stringify(body))).status).toBe(200);
  expect(traces()).toEqual({ feed: false, database: false });
});
