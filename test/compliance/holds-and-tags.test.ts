import { describe, expect, jest, test } from '@jest/globals';
import { toLimits } from '../../src/auth/visibility.js';
import type { Call } from '../../src/calls/call.js';
import { DAY_MS } from '../../src/lib/time.js';
import { backend, send, services, settings, tokenFor } from '../store/api.js';
import { READY } from '../store/database-contract.js';
import { START, someCall } from '../store/spooled-call.js';

const post = async (path: string, body: object) =>
  (await send(`POST ${path}`, {}, JSON.stringify(body))).body;
const get = async (path: string) => (await send(`GET ${path}`)).body;
const after = (days: number) => new Date(START + days * DAY_MS).toISOString();

async function stored(count: number, changes: Partial<Call> = {}) {
  const calls = Array.from({ length: count }, () => someCall(changes));
  await services.store.save('east', calls);
  return calls.map(({ id }) => id);
}

/** The manual's example. */
const usePolicy = (changes = {}) =>
  Object.assign(settings, {
    retentionDays: 90,
    retentionDetailsDays: 730,
    retentionTags: new Map(Object.entries({ dispute: 2555, test: 7, sample: Infinity })),
    ...changes,
  });

describe('tags', () => {
  test('only admin can shorten the retention of a call, also of one that is held for now', async () => {
    usePolicy();
    const [[plain, held], [disputed]] = [await stored(2), await stored(1, { tags: ['Dispute'] })];
    await send(`PUT /v1/calls/${held}/hold`);
    const tagger = await tokenFor('tagger', ['tag']);
    const shortening = [`PUT ${plain}/tags/TEST`, `PUT ${held}/tags/test`, `DELETE ${disputed}/tags/dispute`];
    const ask = (line: string, who = {}) => send(line.replace(' ', ' /v1/calls/'), who);

    for (const line of shortening)
      expect((await ask(line, tagger)).body).toMatchObject({
        status: 403,
        code: 'forbidden',
        scope: 'admin',
      });
    expect((await get('/v1/calls')).items.flatMap(({ tags }) => tags)).toEqual(['Dispute']);
    for (const line of [`PUT ${plain}/tags/vip`, `DELETE ${plain}/tags/vip`, `PUT ${disputed}/tags/test`])
      expect([line, (await ask(line, tagger)).status]).toEqual([line, 200]);
    for (const line of shortening) expect((await ask(line)).status).toBe(200);
    expect((await ask(`DELETE ${plain}/tags/test`, tagger)).status).toBe(200);
  });

  test('a tag that keeps a call longer than its details would be kept needs no admin', async () => {
    usePolicy({ retentionDays: undefined });
    const [[id], tagger] = [await stored(1), await tokenFor('tagger', ['tag'])];
    expect((await send(`PUT /v1/calls/${id}/tags/dispute`, tagger)).status).toBe(200);
    expect((await send(`DELETE /v1/calls/${id}/tags/dispute`, tagger)).status).toBe(403);
  });

  test('the answer shows the call only to a token that may read it', async () => {
    const [id] = await stored(1, { tags: ['Own'] });
    const line = `PUT /v1/calls/${id}/tags/vip`;
    expect((await send(line, await tokenFor('tagger', ['tag']))).body).toEqual({ id });
    const lead = await tokenFor('lead', ['tag', 'read'], { limits: toLimits({ tags: ['own'] }) });
    expect((await send(line, lead)).body).toEqual(await get(`/v1/calls/${id}`));
    expect((await send(`DELETE /v1/calls/${id}/tags/own`, lead)).body).toEqual({ id });
  });

  test('they match in any letter case, and a call shows until when it is kept, and why', async () => {
    const [id] = await stored(1);
    await services.store.setOutcome(id, READY);
    const path = `/v1/calls/${id}`;
    const retention = async (line: string) => (await send(line)).body.retention;
    expect(await retention(`GET ${path}`)).toEqual({
      until: null,
      reason: 'default',
      tag: null,
      detailsUntil: null,
    });
    usePolicy({ retentionDays: 1 });
    expect(await retention(`GET ${path}`)).toMatchObject({ until: after(1), detailsUntil: after(730) });
    expect(await get('/v1/retention')).toMatchObject({ due: 1 });

    await send(`PUT ${path}/tags/Dispute`);
    await send(`PUT ${path}/tags/DISPUTE`);
    const kept = { until: after(2555), reason: 'tag', tag: 'dispute', detailsUntil: after(2555) };
    expect((await get('/v1/calls?tag=disPute')).items).toMatchObject([
      { tags: ['Dispute'], retention: kept },
    ]);
    expect(await get('/v1/retention')).toMatchObject({ due: 0 });
    expect(await retention(`PUT ${path}/tags/sample`)).toMatchObject({ until: null, tag: 'sample' });
    await send(`DELETE ${path}/tags/SAMPLE`);
    expect((await send(`DELETE ${path}/tags/dispute`)).body.tags).toEqual([]);
    expect(await retention(`PUT ${path}/hold`)).toMatchObject({
      until: null,
      reason: 'hold',
      detailsUntil: null,
    });
  });
});

test('retention leaves a call that comes due while it runs, and one that is held or tagged meanwhile', async () => {
  usePolicy({ retentionDays: 1 });
  // The storage is noted while the archive is empty, as it would be by serve.
  await backend.storages.places();
  const ids = await stored(4);
  for (const id of ids) await services.store.setOutcome(id, READY);
  await services.store.finalize(ids);
  await services.manifestSigner.signSome();
  const [released, ...due] = ids;
  await services.legalHolds.hold(released, 'test', 'A');
  const remove = services.recordingDeleter.delete.bind(services.recordingDeleter);
  let first: string;
  jest.spyOn(services.recordingDeleter, 'delete').mockImplementationOnce(async (id, ...rest) => {
    const [held, tagged] = due.filter((each) => each !== (first = id));
    await services.legalHolds.release(released, 'test');
    await services.legalHolds.hold(held, 'test', 'B');
    await services.tags.tag(tagged, 'test', 'Dispute');
    return remove(id, ...rest);
  });
  expect(await post('/v1/retention', { expected: 3 })).toMatchObject({ due: 1, failed: 0 });
  expect((await get('/v1/calls?recordingState=deleted')).items).toMatchObject([{ id: first }]);
});

describe('holds', () => {
  const ALL = '/v1/holds?state=ended';

  test('60 calls that are held for two matters stay held when the first is released', async () => {
    const [id] = await stored(60);
    expect(await post(ALL, { reason: 'Zoë v. Us' })).toEqual({ placed: 60, alreadyHeld: 0 });
    expect(await post(ALL, { matter: 'Audit', reason: 'a letter' })).toEqual({ placed: 60, alreadyHeld: 0 });
    expect(await post(ALL, { matter: ' Zoe\u0308 v. Us ' })).toEqual({ placed: 0, alreadyHeld: 60 });
    expect((await get('/v1/holds')).items).toEqual([
      { matter: 'Audit', calls: 60 },
      { matter: 'Zoë v. Us', calls: 60 },
    ]);
    expect((await send(`DELETE /v1/calls/${id}/hold`)).body).toMatchObject({
      status: 409,
      code: 'several_holds',
    });

    expect(await post('/v1/holds/release', { matter: 'Zoë v. Us' })).toEqual({ released: 60, stillHeld: 60 });
    expect((await get('/v1/calls?held=true&limit=500')).items).toHaveLength(60);
    expect(await get(`/v1/calls/${id}`)).toMatchObject({
      hold: { reason: 'a letter' },
      holds: [{ matter: 'Audit' }],
    });
    expect((await send(`DELETE /v1/calls/${id}/hold?matter=other`)).body.holds).toHaveLength(1);
    expect((await send(`DELETE /v1/calls/${id}/hold`)).body).toMatchObject({ hold: null, holds: [] });
    expect((await get('/v1/calls?held=false')).items).toMatchObject([{ id }]);
    expect((await get(`/v1/audit?callId=${id}&action=release`)).items).toMatchObject([
      { detail: { matter: 'Audit' } },
      { detail: { matter: 'Zoë v. Us' } },
    ]);
  });

  test('a bulk hold or release changes nothing unless as many calls match as were expected', async () => {
    await stored(3);
    const refusal = {
      status: 409,
      code: 'unexpected_count',
      detail: expect.stringMatching(/^3 calls match/),
    };
    for (const [path, held] of [
      [ALL, 0],
      ['/v1/holds/release', 3],
    ] as const) {
      for (const expected of [0, 2, 4])
        expect(await post(path, { matter: 'A', expected })).toMatchObject(refusal);
      await post(path, { matter: 'A', dryRun: true });
      expect((await get('/v1/calls?matter=A')).items).toHaveLength(held);
      await post(path, { matter: 'A', expected: 3 });
      expect((await get('/v1/calls?matter=A')).items).toHaveLength(3 - held);
    }
  });

  test('a hold on a call whose removal is pending never says that it keeps the audio', async () => {
    const [id] = await stored(1);
    const path = `/v1/calls/${id}`;
    await services.store.setOutcome(id, READY);
    await services.store.finalize([id]);
    const remove = jest.spyOn(backend.storage, 'remove').mockRejectedValue(new Error('read-only'));
    expect((await send(`DELETE ${path}/recording`)).status).toBe(503);

    expect(await post(ALL, { reason: 'A' })).toEqual({ placed: 1, alreadyHeld: 0, pendingRemoval: [id] });
    expect((await send(`PUT ${path}/hold`)).body).toMatchObject({
      retention: { reason: 'deleted', detailsUntil: null },
      recording: { state: 'deleted', pendingRemoval: { reason: 'read-only' } },
    });
    expect((await get('/v1/audit?action=hold')).items).toMatchObject([{ detail: { pendingRemoval: true } }]);
    expect((await send(`DELETE ${path}/recording`)).body.detail).toMatch(/^Removal is pending/);
    remove.mockRestore();
    expect((await send(`DELETE ${path}/recording`)).status).toBe(204);
  });

  test('a search for more than 10,000 calls is refused before any of them is read', async () => {
    const [id] = await stored(1);
    const db = await backend.database.ready();
    const row = await db.selectFrom('calls').selectAll().executeTakeFirst();
    for (let batch = 0; batch < 20; batch++) {
      const copies = Array.from({ length: 500 }, (_, index) => ({
        ...row,
        serial: undefined,
        id: `${id}-${batch}-${index}`,
      }));
      await db.insertInto('calls').values(copies).execute();
    }
    const reads = [jest.spyOn(services.store, 'list'), jest.spyOn(services.store, 'get')];
    const refusal = { status: 400, detail: 'query matches more than 10000 calls: narrow it' };
    expect([await post(ALL, {}), await get('/v1/recordings.zip')]).toMatchObject([refusal, refusal]);
    for (const read of reads) expect(read).not.toHaveBeenCalled();
  });

  test('a call takes 100 holds, and a matter is checked as a reason is', async () => {
    const [id] = await stored(1);
    for (let matter = 0; matter < 100; matter++) await services.legalHolds.hold(id, 'test', `case ${matter}`);
    expect(await post(ALL, { matter: 'more' })).toMatchObject({ status: 409, code: 'too_many_holds' });
    for (const matter of ['x'.repeat(501), '4111 1111 1111 1111', 'a\0', 7])
      expect(await post(ALL, { matter })).toMatchObject({ status: 400, field: 'matter' });
    expect(await post('/v1/holds/release', {})).toMatchObject({ status: 400, field: 'matter' });
  });
});
