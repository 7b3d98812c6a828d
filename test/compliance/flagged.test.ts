import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, jest, test } from '@jest/globals';
import type { Call } from '../../src/calls/call.js';
import type { Finding, ScanState } from '../../src/calls/model/scan.js';
import { setScan } from '../../src/db/calls/changes.js';
import { CdrCopies } from '../../src/freepbx/cdr-copies.js';
import { RECHECK_MS, openForClient } from '../../src/http/flagged.js';
import { ROUTES } from '../../src/http/routes/index.js';
import { digestOfFile } from '../../src/lib/digest.js';
import { AutoRedactor } from '../../src/recordings/auto-redact.js';
import { ScanReviewer } from '../../src/recordings/scan-review.js';
import { recordingKey } from '../../src/storage/storage.js';
import { SCOPES } from '../../src/auth/visibility.js';
import { runMerge } from '../audio/run-merge.js';
import { decodeMp3 } from '../lab/audio.js';
import { backend, folder, open, send, services, tokenFor } from '../store/api.js';
import { READY } from '../store/database-contract.js';
import { filesUnder, recordingLog } from '../store/fixtures.js';
import { someCall } from '../store/spooled-call.js';
import { heard, putWav, sine } from '../unit/audio/files.js';

const HZ = 500;
const CARD: Finding = { fromMs: 1000, toMs: 2000, kind: 'card-number' };
const CODE: Finding = { fromMs: 4000, toMs: 5000, kind: 'security-code' };
const NO_TOKEN = { authorization: '' };

let tone: Promise<Buffer>;
async function sixSeconds() {
  const dir = folder();
  putWav(join(dir, 'tone.wav'), sine(HZ, 6000));
  await runMerge([dir, '--out', join(dir, 'out')]);
  return readFileSync(join(dir, 'out/tone.mp3'));
}

async function recorded(bytes?: Buffer): Promise<string> {
  const call = someCall({ agents: ['ada'] });
  const [file, key] = [join(folder(), 'mp3'), recordingKey(call.id)];
  writeFileSync(file, bytes ?? (await (tone ??= sixSeconds())));
  const digest = await digestOfFile(file);
  // In this order, since a new database beside a recording counts as lost.
  await services.store.save('east', [call]);
  await backend.storage.put(key, file, digest);
  await services.store.setOutcome(call.id, { ...READY, ...digest, durationMs: 6000, key });
  await services.store.finalize([call.id]);
  await services.manifestSigner.whenSigned(call.id);
  return call.id;
}

async function scanned(id: string, state: ScanState = 'flagged') {
  const findings = state === 'flagged' ? [CARD, CODE] : [];
  await setScan(await backend.database.ready(), id, { state, findings, failure: null, review: null });
  return id;
}

const flagged = async () => scanned(await recorded());
const post = (path: string, body: object, headers = {}) =>
  send(`POST /v1/calls/${path}`, headers, JSON.stringify(body));
const review = (id: string, action: string, finding?: number) =>
  post(`${id}/scan/review`, { action, finding });
const recordingOf = async (id: string) => (await services.store.get(id)).call.recording;
const mp3 = (id: string, headers = {}) => open(`GET /v1/calls/${id}/recording.mp3`, headers);
const bytesOf = async (response: Response) => Buffer.from(await response.arrayBuffer());
const reviews = async () => (await send('GET /v1/audit?action=review')).body.items;

async function decisions(id: string) {
  const { state, findings } = (await recordingOf(id)).scan;
  return [state, ...findings.map(({ review }) => review?.action)];
}

/** Which of the two findings can still be heard, at any moment of them. The talk between them must be. */
async function audible(id: string) {
  const spans = heard((await decodeMp3(await bytesOf(await mp3(id)))).left, HZ);
  expect(spans.some(([from, to]) => from <= 2500 && to >= 3500)).toBe(true);
  return [CARD, CODE].filter(({ fromMs, toMs }) => spans.some(([from, to]) => from < toMs && to > fromMs));
}

describe('who may hear it', () => {
  test('no route gives its audio to anyone but an admin', async () => {
    const id = await flagged();
    const sample = (await tone).subarray(-3000, -2900);
    const others = await tokenFor(
      'others',
      SCOPES.filter((scope) => scope !== 'admin'),
    );
    const giving = [];
    for (const { id: name, method, path, scope, alsoNeeds = [], returns } of ROUTES) {
      if (returns === 'text/event-stream' || scope === 'control') continue;
      const line = `${method} ${path.replace('{id}', id).replace(/\{\w+\}/, 'x')}`;
      const body = await bytesOf(await open(line, others));
      expect([line, body.includes(sample)]).toEqual([line, false]);
      if (method === 'GET' && (await bytesOf(await open(line))).includes(sample)) giving.push(name);
      if (!path.includes('{id}') || ![scope, ...alsoNeeds].includes('listen')) continue;
      expect([line, JSON.parse(body.toString()).code]).toEqual([line, 'recording_flagged']);
      expect((await open(line.replace('GET', 'HEAD'), { ...others, range: 'bytes=0-9' })).status).toBe(403);
    }
    expect(giving).toEqual(['getRecording', 'getBundle', 'exportRecordings']);
    // The gate knows the call only from the path. A route that has none must ask for each call, as the ZIP does.
    const unguarded = ROUTES.filter(({ scope, path }) => scope === 'listen' && !path.includes('{id}'));
    expect(unguarded.map((route) => route.id)).toEqual(['exportRecordings']);
    const { items } = (await send(`GET /v1/audit?action=refuse&callId=${id}`)).body;
    expect(items.map(({ detail }) => detail.code)).toContain('recording_flagged');
  });

  test('the ZIP has the other calls, and says what it left out', async () => {
    const [id, other] = [await flagged(), await recorded()];
    const { body } = await send('GET /v1/recordings.zip', await tokenFor('both', ['listen', 'read']));
    expect(body).toMatch(new RegExp(`${id}.*,recording_flagged`));
    expect([id, other].map((each) => body.includes(`${each.split('-')[1]}.mp3`))).toEqual([false, true]);
  });

  test('the ZIP takes the scan filter, which gives a listener no flagged audio', async () => {
    const ids = [await flagged(), await scanned(await recorded(), 'clean'), await recorded()];
    const zipped = async (scan: ScanState, headers = {}) => {
      const { status, body } = await send(`GET /v1/recordings.zip?scan=${scan}`, headers);
      return [status, ...ids.map((id) => body.includes(`${id.split('-')[1]}.mp3`))];
    };
    const listener = await tokenFor('both', ['listen', 'read']);
    expect(await zipped('flagged')).toEqual([200, true, false, false]);
    expect(await zipped('flagged', listener)).toEqual([200, false, false, false]);
    expect(await zipped('clean', listener)).toEqual([200, false, true, false]);
  });

  test('no other state of the scan holds it back', async () => {
    const [id, listener] = [await recorded(), await tokenFor('listener', ['listen'])];
    for (const state of ['waiting', 'clean', 'failed', 'reviewed'] as const)
      expect([state, (await mp3(await scanned(id, state), listener)).status]).toEqual([state, 200]);
  });

  test("an admin's link is closed, also as a cookie, while their own cookie works", async () => {
    const id = await recorded();
    const { url } = (await post(`${id}/links`, {})).body;
    const cookieOf = async (headers = {}) =>
      (await post(`${id}/playback`, {}, headers)).headers['set-cookie'].split(';')[0];
    const [admins, listeners] = [await cookieOf(), await cookieOf(await tokenFor('listener', ['listen']))];
    const statuses = async () => [
      (await send(`GET ${url}`, NO_TOKEN)).status,
      ...(await Promise.all(
        [listeners, admins, `callreel_playback=${url.split('=')[1]}`].map(
          async (cookie) => (await mp3(id, { ...NO_TOKEN, cookie })).status,
        ),
      )),
    ];
    await scanned(id);
    expect(await statuses()).toEqual([403, 403, 200, 401]);
    expect((await post(`${id}/links`, {})).body.code).toBe('recording_flagged');
    await review(id, 'dismiss');
    expect(await statuses()).toEqual([200, 200, 200, 401]);
  });

  test('an admin of other calls is no admin of this one', async () => {
    const { call } = await services.store.get(await flagged());
    const adminOf = async (agent: string) => {
      const grants = [
        { scopes: ['listen'], limits: null },
        { scopes: ['admin'], limits: { agents: [agent], queues: [], tags: [] } },
      ];
      return openForClient(services, { name: 'x', ref: '', grants }, await services.store.get(call.id));
    };
    await expect(adminOf('bob')).rejects.toMatchObject({ code: 'recording_flagged' });
    await expect(adminOf('ada')).resolves.toMatchObject({ size: (await tone).length });
  });

  test.each([
    ['the flag lands', (id: string) => scanned(id)],
    ['its audio is removed', (id: string) => services.recordingDeleter.delete(id, 'test', '')],
  ])('a download that is under way breaks off when %s', async (_, change) => {
    // More than the sockets can hold.
    const id = await recorded(Buffer.alloc(40 * 2 ** 20));
    const response = await mp3(id, await tokenFor('listener', ['listen']));
    expect(response.status).toBe(200);
    await change(id);
    await sleep(2 * RECHECK_MS);
    await expect(response.arrayBuffer()).rejects.toThrow();
  });

  test('a download reads its call by the clock, and not for each chunk', async () => {
    const stored = await services.store.get(await recorded(Buffer.alloc(2 ** 20)));
    const audio = await openForClient(services, { name: 'x', ref: '', grants: [] }, stored);
    const get = jest.spyOn(services.store, 'get');
    const clock = jest.spyOn(performance, 'now').mockReturnValue(performance.now());
    const chunks = await Readable.from(await audio.read())
      .toArray()
      .finally(() => clock.mockRestore());
    expect([chunks.length > 1, get.mock.calls.length]).toEqual([true, 1]);
  });
});

describe('the review', () => {
  test('a redaction silences every finding in one rewrite, however often it is clicked', async () => {
    const id = await flagged();
    expect(await audible(id)).toEqual([CARD, CODE]);
    const put = jest.spyOn(backend.storage, 'put');
    const answers = await Promise.all([review(id, 'redact'), review(id, 'redact')]);
    for (const { body } of [...answers, await review(id, 'redact')])
      expect(body.recording).toMatchObject({
        scan: { state: 'reviewed', review: { action: 'redact', actor: 'admin' } },
        redactions: [{ fromMs: 1000, reason: 'Spoken card number' }, { fromMs: 4000 }],
      });
    const written = put.mock.calls.filter(([key]) => key.includes(id));
    expect([written.length, (await reviews()).length]).toEqual([1, 1]);
    expect(await audible(id)).toEqual([]);
    expect((await send(`GET /v1/calls/${id}/evidence`)).body.problems).toEqual([]);
    expect((await review(id, 'dismiss')).body).toMatchObject({ status: 409, code: 'already_reviewed' });
  });

  test('each finding has its own decision, and the flag stays until the last', async () => {
    const [id, listener] = [await flagged(), await tokenFor('listener', ['listen'])];
    await Promise.all([review(id, 'dismiss', 0), review(id, 'dismiss', 0)]);
    expect([await decisions(id), (await mp3(id, listener)).status]).toEqual([
      ['flagged', 'dismiss', undefined],
      403,
    ]);
    await review(id, 'redact');
    expect([await decisions(id), (await mp3(id, listener)).status]).toEqual([
      ['reviewed', 'dismiss', 'redact'],
      200,
    ]);
    expect([await audible(id), (await reviews()).length]).toEqual([[CARD], 2]);
    expect((await review(id, 'dismiss', 1)).body.code).toBe('already_reviewed');
    expect((await review(id, 'redact', 2)).body.code).toBe('finding_not_found');
  });

  test('a dismissal is overruled only by naming the finding', async () => {
    const id = await flagged();
    await review(id, 'dismiss');
    expect((await review(id, 'redact')).body).toMatchObject({
      code: 'already_reviewed',
      detail: expect.stringContaining('admin has already chosen to dismiss'),
    });
    expect((await review(id, 'redact', 0)).body.recording.scan.review.action).toBe('redact');
    expect(await audible(id)).toEqual([CODE]);
  });

  test('a dismissal on another server during the rewrite is respected', async () => {
    const id = await flagged();
    const put = backend.storage.put.bind(backend.storage);
    jest.spyOn(backend.storage, 'put').mockImplementationOnce(async (...args) => {
      await new ScanReviewer(services).review(id, 'dismiss', 'grace', 0);
      return put(...args);
    });
    expect((await review(id, 'redact')).status).toBe(200);
    expect([await decisions(id), await audible(id)]).toEqual([['reviewed', 'dismiss', 'redact'], [CARD]]);
  });

  test('a repeat does not report success while the old MP3 is still stored', async () => {
    const id = await flagged();
    const remove = jest.spyOn(backend.storage, 'remove').mockRejectedValue(new Error('read-only'));
    expect([(await review(id, 'redact')).status, (await review(id, 'redact')).status]).toEqual([503, 503]);
    expect(await audible(id)).toEqual([]);
    remove.mockRestore();
    expect((await review(id, 'redact')).status).toBe(200);
  });

  test('under a legal hold it can be dismissed, and not redacted', async () => {
    const id = await flagged();
    await send(`PUT /v1/calls/${id}/hold`);
    expect((await review(id, 'redact')).body.code).toBe('under_hold');
    expect([await decisions(id), await audible(id)]).toEqual([
      ['flagged', undefined, undefined],
      [CARD, CODE],
    ]);
    expect((await review(id, 'dismiss')).body.recording.scan.state).toBe('reviewed');
  });

  test('redactions by hand and a deletion settle the findings that they wholly cover', async () => {
    const id = await flagged();
    await post(`${id}/redactions`, { fromMs: 900, toMs: 1500, reason: 'a card' });
    expect(await decisions(id)).toEqual(['flagged', undefined, undefined]);
    await post(`${id}/redactions`, { fromMs: 1500, toMs: 2000, reason: 'a card' });
    expect(await decisions(id)).toEqual(['flagged', 'redact', undefined]);
    await send(`DELETE /v1/calls/${id}/recording`);
    expect(await decisions(id)).toEqual(['reviewed', 'redact', 'redact']);
  });

  test('a call that is not flagged has nothing to review', async () => {
    const id = await recorded();
    expect((await review(id, 'dismiss')).body.code).toBe('nothing_to_review');
    expect((await review(await scanned(id, 'waiting'), 'redact')).body.code).toBe('nothing_to_review');
    expect((await review(id, 'ignore')).body).toMatchObject({ status: 400, field: 'action' });
  });
});

test('SPOKEN_CARDS=redact waits for a hold, and a damaged MP3 neither blocks it nor makes it spin', async () => {
  const [held, plain] = [await flagged(), await flagged()];
  const damaged = await scanned(await recorded(Buffer.alloc(1000)));
  await send(`PUT /v1/calls/${held}/hold`);
  const done: Call[] = [];
  const redactor = new AutoRedactor(services, (call) => done.push(call), recordingLog());
  const tries = jest.spyOn(services.scanReviewer, 'review');
  const clock = jest.spyOn(performance, 'now').mockReturnValue(performance.now());
  try {
    await redactor.redactSome();
    expect(done.map(({ id }) => id)).toEqual([plain]);
    await send(`DELETE /v1/calls/${held}/hold`);
    await redactor.redactSome();
    expect(tries.mock.calls.map(([id]) => id).sort()).toEqual([held, plain, damaged].sort());
    clock.mockReturnValue(performance.now() + 1000);
    await redactor.redactSome();
    expect(tries).toHaveBeenCalledTimes(4);
  } finally {
    clock.mockRestore();
  }
  expect(done.map(({ recording }) => recording.scan.review.actor)).toEqual(['callreel', 'callreel']);
  expect([await audible(held), (await decisions(damaged))[0]]).toEqual([[], 'flagged']);
});

test('SPOKEN_CARDS=redact waits while holds may be missing', async () => {
  const id = await flagged();
  const redactor = new AutoRedactor(services, () => undefined, recordingLog());
  await services.retentionSuspension.begin('test');
  await redactor.redactSome();
  expect((await decisions(id))[0]).toBe('flagged');
  await services.retentionSuspension.end('test');
  await redactor.redactSome();
  expect((await decisions(id))[0]).toBe('reviewed');
});

test("FreePBX's copy waits for the scan, goes with the flag, and comes back after the review", async () => {
  const [copyDir, playbackDir] = [folder(), folder()];
  const start = () => new CdrCopies(copyDir, playbackDir, { ...services, log: recordingLog() });
  let copies = start();
  async function copied(...ids: string[]) {
    await copies.update();
    return ids.map((id) => filesUnder(copyDir).some((file) => file.includes(id)));
  }
  await copies.update();
  const slow = await scanned(await recorded(), 'waiting');
  const [early, late] = [await flagged(), await recorded()];
  expect(await copied(slow, early, late)).toEqual([false, false, true]);

  const converted = join(playbackDir, `callreel-recording-in-reel2601-${late}-0123abcd.ogg`);
  writeFileSync(converted, 'audio');
  await scanned(late);
  expect([...(await copied(late)), existsSync(converted)]).toEqual([false, false]);
  copies = start();
  await review(late, 'dismiss');
  await review(early, 'redact');
  expect(await copied(slow, early, late)).toEqual([false, true, true]);
  const copy = filesUnder(copyDir).find((file) => file.includes(early));
  expect(readFileSync(join(copyDir, copy)).equals(await bytesOf(await mp3(early)))).toBe(true);

  const later = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 10 * 60_000);
  expect(await copied(slow).finally(() => later.mockRestore())).toEqual([true]);
});
