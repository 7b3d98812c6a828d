import { expect, test } from '@jest/globals';
import { toLimits } from '../../src/auth/visibility.js';
import { expectProblem, send, services, tokenFor } from '../store/api.js';
import { READY } from '../store/database-contract.js';
import { someCall } from '../store/spooled-call.js';

async function stored({ isReady = true } = {}) {
  const call = someCall({ agents: ['101'] });
  await services.store.save('east', [call]);
  if (isReady) await services.store.setOutcome(call.id, READY);
  const path = `/v1/calls/${call.id}/notes`;
  return {
    id: call.id,
    path,
    add: (body: object, who = {}) => send(`POST ${path}`, who, JSON.stringify(body)),
    listed: async () => (await send(`GET ${path}`)).body.items,
  };
}

test('a note has its author and time, a repeat adds none, and the audit log has no text', async () => {
  const [{ id, path, add, listed }, ann] = [await stored(), await tokenFor('ann', ['tag'])];
  const before = Date.now();
  const { status, body: late } = await add({ text: ' Mrs Hopper is cross ', atMs: READY.durationMs }, ann);
  expect([status, late]).toMatchObject([201, { text: 'Mrs Hopper is cross', author: 'ann' }]);
  expect(Date.parse(late.createdAt)).toBeGreaterThanOrEqual(before);
  expect((await add({ text: late.text, atMs: late.atMs }, ann)).body).toEqual(late);
  const early = (await add({ text: late.text, atMs: 1 })).body;
  expect(await listed()).toEqual([early, late]);

  await send(`DELETE ${path}/${late.id}`);
  const { items } = (await send(`GET /v1/audit?callId=${id}`)).body;
  expect(items.map(({ action, actor, detail }) => [action, actor, detail])).toEqual([
    ['note-delete', 'admin', { noteId: late.id, atMs: late.atMs, author: 'ann' }],
    ['note', 'admin', { noteId: early.id, atMs: 1 }],
    ['note', 'ann', { noteId: late.id, atMs: late.atMs }],
  ]);
});

test('bad input is refused with its cause, and the longest note is taken', async () => {
  const { add, listed } = await stored();
  const cards = ['4111 1111 1111 1111', '4111\n1111\r\n1111\n\n1111', '4111\u00851111\u00851111\u00851111'];
  const refused: [object, RegExp][] = [
    [{}, /^text must be text/],
    [{ text: ' \n' }, /1 to 1000 characters/],
    [{ text: 'x'.repeat(1001) }, /1 to 1000 characters/],
    [{ text: 'a\0b' }, /^text must not hold/],
    [{ text: 'a\ud83d' }, /^text must not hold/],
    ...cards.map((card): [object, RegExp] => [{ text: `Card ${card}` }, /^text must not hold/]),
    [{ text: 'x', atMs: -1 }, /^atMs must be a whole number/],
    [{ text: 'x', atMs: READY.durationMs + 1 }, /^atMs must be within the recording/],
    [{ text: 'x', author: 'bob' }, /^author is not a parameter/],
  ];
  for (const [body, detail] of refused)
    expect([body, (await add(body)).body]).toMatchObject([
      body,
      { status: 400, detail: expect.stringMatching(detail) },
    ]);
  expect(await listed()).toEqual([]);
  expect((await add({ text: '📞'.repeat(1000) })).status).toBe(201);
});

test('a call with no MP3 takes a note, but not at a moment', async () => {
  const { add } = await stored({ isReady: false });
  expect((await add({ text: 'x', atMs: 0 })).body.code).toBe('recording_not_ready');
  expect((await add({ text: 'x' })).body.atMs).toBeNull();
  await expectProblem('GET /v1/calls/none/notes', 404, 'call_not_found');
});

test('only the author or an admin deletes a note, and nobody does under a legal hold', async () => {
  const [{ id, path, add, listed }, other] = [await stored(), await stored()];
  const [ann, bob] = [await tokenFor('ann', ['tag']), await tokenFor('bob', ['tag'])];
  const stranger = await tokenFor('lead', ['admin'], { limits: toLimits({ agents: ['102'] }) });
  await send(`PUT /v1/calls/${id}/hold`);
  const note = (await add({ text: 'x' }, ann)).body;
  const line = `DELETE ${path}/${note.id}`;
  for (const who of [ann, {}]) expect((await send(line, who)).body.code).toBe('under_hold');
  await send(`DELETE /v1/calls/${id}/hold`);

  expect((await send(line, bob)).body).toMatchObject({ status: 403, scope: 'admin' });
  expect((await send(line, stranger)).body.code).toBe('call_not_found');
  await expectProblem(`DELETE ${other.path}/${note.id}`, 404, 'note_not_found');
  expect(await listed()).toEqual([note]);
  expect((await send(line, ann)).status).toBe(204);
  await expectProblem(line, 404, 'note_not_found');
});
