import { describe, expect, jest, test } from '@jest/globals';
import { SCOPES, toLimits } from '../../src/auth/visibility.js';
import { ControlError, type ControlErrorCode } from '../../src/calls/live/errors.js';
import { ROUTES } from '../../src/http/routes/index.js';
import { sleep } from '../lab/wait.js';
import { backend, control, feed, open, send, services, tokenCache, tokenFor } from '../store/api.js';
import { READY } from '../store/database-contract.js';
import { newId, someCall } from '../store/spooled-call.js';

const BODIES = {
  redactions: { fromMs: 0, toMs: 5, reason: 'x' },
  notes: { text: 'x' },
  review: { action: 'dismiss' },
  holds: { dryRun: true },
  'holds/release': { matter: 'A', dryRun: true },
};

/** An ended call, whose agent, queue, tag, carrier and channel all have this name. */
async function callOf(name: string) {
  const call = someCall({ agents: [name], queues: [name], tags: [name] }, [[name, 486]]);
  const at = call.startedAt;
  call.recording.pauses = [
    { agent: name, actor: name, startedAt: at, endedAt: at } as (typeof call.recording.pauses)[number],
  ];
  await services.store.save('east', [call]);
  await services.store.setOutcome(call.id, READY);
  await services.store.finalize([call.id]);
  await services.eventLog.note({ action: 'download', actor: 'someone', callId: call.id });
  return call;
}

describe.each(['agents', 'queues', 'tags'])('a token with every scope, limited by %s', (kind) => {
  const limited = () => tokenFor('lead', [...SCOPES], { limits: toLimits({ [kind]: ['own'] }) });
  const guarded = ROUTES.filter(({ scope }) => scope !== 'open' && scope !== 'any');

  test("on every route that names a call, someone else's is answered as one that does not exist", async () => {
    const headers = await limited();
    const routes = guarded.filter(({ path }) => /\{(id|name|uniqueid)\}/.test(path));
    expect(routes.length).toBeGreaterThan(20);
    for (const { method, path } of routes) {
      const [own, other] = [await callOf('own'), await callOf('other')];
      const idOf = (name: string) => ({ own, other })[name]?.id ?? newId();
      const lookUp = (code: ControlErrorCode, message: string) => (name: string) => {
        if (name === 'nobody') throw new ControlError(code, message);
        return idOf(name);
      };
      control.callOfEndpoint.mockImplementation(
        lookUp('endpoint_not_on_call', 'The endpoint is on no recorded call.'),
      );
      control.callOfChannel.mockImplementation(
        lookUp('channel_not_on_call', 'The channel is on no recorded call.'),
      );
      control.agentsOn.mockReturnValue(own.agents);
      control.command.mockClear().mockResolvedValue(own);
      const ask = async (name: string) => {
        const filled = path.replace('{id}', idOf(name)).replace(/\{\w+\}/, name);
        const { status, body } = await send(
          `${method} ${filled}`,
          headers,
          method === 'GET' ? undefined : JSON.stringify(BODIES[path.split('/').at(-1)]),
        );
        return { method, path, status, body };
      };

      const refusal = await ask('other');
      expect(refusal).toMatchObject({ status: 404 });
      expect(refusal).toEqual(await ask('nobody'));
      expect(control.command).not.toHaveBeenCalled();
      expect((await backend.store.get(other.id)).call).toMatchObject({
        hold: null,
        tags: ['other'],
        recording: { state: 'ready' },
      });
      control.liveCall.mockImplementation((id) => (id === own.id ? own : undefined));
      const { status, body } = await ask('own');
      expect([method, path, status, body.code]).not.toEqual([method, path, 404, refusal.body.code]);
    }
  });

  test('every other route shows only its own calls, or is closed to it', async () => {
    const headers = await limited();
    const [own, other] = [await callOf('own'), await callOf('other')];
    for (const { id } of [own, other]) await services.legalHolds.hold(id, 'test', 'A');
    const shown = {
      'GET /v1/calls': [own.id, other.id],
      'GET /v1/calls.csv': [own.id, other.id],
      'GET /v1/recordings.zip': [own.id, other.id],
      'GET /v1/audit': [own.id, other.id],
      'GET /v1/stats?groupBy=endpoint': ['"own"', '"other"'],
      'GET /v1/reports/pauses': ['"own"', '"other"'],
      'POST /v1/holds?direction=inbound': ['"alreadyHeld":1', '"alreadyHeld":2'],
      'POST /v1/holds/release': ['"released":1', '"released":2'],
    };
    // With no MP3 to read, the ZIP has only its index.
    const db = await backend.database.ready();
    await db.updateTable('calls').set({ merge_json: '{"state":"absent"}' }).execute();

    for (const { method, path } of guarded.filter(
      ({ path }) => !path.includes('{') && !['/v1/events', '/v1/live', '/v1/me/calls'].includes(path),
    )) {
      const line = Object.keys(shown).find((each) => each.split('?')[0] === `${method} ${path}`);
      if (!line) {
        expect([path, (await send(`${method} ${path}`, headers)).status]).toEqual([path, 403]);
        continue;
      }
      const textFor = async (who = {}) =>
        (await open(line, who, JSON.stringify(BODIES[path.slice(4)]))).text();
      const [text, [ownText, otherText]] = [await textFor(headers), shown[line]];
      expect([line, text.includes(ownText), text.includes(otherText)]).toEqual([line, true, false]);
      expect(await textFor()).toContain(otherText);
    }
  });

  test('the live calls are only its own, and only a tag needs the database', async () => {
    const headers = await limited();
    const [own, other] = [await callOf('own'), await callOf('other')];
    await (await backend.database.ready()).updateTable('calls').set({ state: 'live' }).execute();
    control.liveCalls.mockReturnValue([own, other]);
    control.callsOfEndpoints.mockImplementation((names) =>
      [own, other].filter(({ agents }) => names.includes(agents[0])),
    );
    const ids = async (path: string, who = {}) =>
      (await send(`GET ${path}`, who)).body.items.map(({ id }) => id).sort();
    expect(await ids('/v1/live')).toEqual([own.id, other.id].sort());
    expect(await ids('/v1/live', headers)).toEqual([own.id]);
    expect(await ids('/v1/me/calls')).toEqual([]);

    jest.spyOn(services.store, 'list').mockReturnValue(new Promise(() => {}));
    expect(await ids('/v1/live', headers)).toEqual(kind === 'tags' ? [] : [own.id]);
    expect(await ids('/v1/me/calls', headers)).toEqual(kind === 'agents' ? [own.id] : []);
  });

  test('the event stream has only its own calls', async () => {
    const stream = (await open('GET /v1/events', await limited())).body.pipeThrough(new TextDecoderStream());
    const [other, own] = [await callOf('other'), await callOf('own')];
    for (const call of [other, own]) feed.publish(call);
    let text = '';
    for await (const part of stream) if ((text += part).includes(own.id)) break;
    expect(text).not.toContain(other.id);
  });
});

test('a link and a cookie end when their call is no longer within the limits', async () => {
  const headers = await tokenFor('lead', ['listen'], { limits: toLimits({ tags: ['own'] }) });
  const { id } = await callOf('own');
  const { url } = (await send(`POST /v1/calls/${id}/links`, headers)).body;
  const [cookie] = (await send(`POST /v1/calls/${id}/playback`, headers)).headers['set-cookie'].split(';');
  const codes = async () => [
    (await send(`GET ${url}`, { authorization: '' })).body.code,
    (await send(`GET /v1/calls/${id}/recording.mp3`, { authorization: '', cookie })).body.code,
  ];
  // Both get as far as the storage, which has no such file.
  expect(await codes()).toEqual(['recording_missing', 'recording_missing']);
  await send(`DELETE /v1/calls/${id}/tags/own`);
  expect(await codes()).toEqual(['call_not_found', 'call_not_found']);
});

test('an agent pauses their own call while the database is down', async () => {
  const headers = await tokenFor('agent', ['control'], { limits: toLimits({ agents: ['101'] }) });
  const call = someCall({ state: 'live', agents: ['101'] });
  control.liveCall.mockReturnValue(call);
  control.callOfEndpoint.mockReturnValue(call.id);
  control.agentsOn.mockReturnValue(['101']);
  control.command.mockResolvedValue(call);
  await backend.database.close();
  for (const path of [`calls/${call.id}`, 'endpoints/101'])
    expect((await send(`POST /v1/${path}/pause`, headers)).status).toBe(200);
});

test('a token shows its last use, and expires with its event stream', async () => {
  const expiresAt = Date.now() + 1500;
  const headers = await tokenFor('temp', ['read'], { expiresAt });
  expect((await send('GET /v1/tokens')).body.items).toMatchObject([
    { usedAt: null, expiresAt: new Date(expiresAt).toISOString() },
  ]);
  const stream = await open('GET /v1/events', headers);
  expect(stream.status).toBe(200);
  await tokenCache.saveUses();
  expect(Date.parse((await send('GET /v1/tokens')).body.items[0].usedAt)).toBeGreaterThanOrEqual(
    expiresAt - 1500,
  );

  await expect(stream.text()).rejects.toThrow();
  await sleep(expiresAt - Date.now());
  expect((await send('GET /v1/calls', headers)).status).toBe(401);
});
