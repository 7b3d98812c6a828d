import { BlockList } from 'node:net';
import { inspect } from 'node:util';
import { afterEach, beforeEach, expect, jest, test } from '@jest/globals';
import { checkKeys } from '../../src/doctor/host.js';
import { checkSpeech } from '../../src/doctor/speech.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { SpeechError, type SpeechServer, transcribeClip } from '../../src/speech/client.js';
import { toWav } from '../../src/speech/wav.js';
import { type SpeechStandIn, startSpeechServer, type WrongAnswer } from '../lab/speech-server.js';
import { tempFolders } from '../store/fixtures.js';

const KEY = 'sk-secret-key';
const CLIP = { wav: toWav(new Int16Array(80_000)), durationMs: 10_000 };
const folder = tempFolders();

let speech: SpeechStandIn;
beforeEach(async () => {
  speech = await startSpeechServer();
});
afterEach(async () => {
  jest.restoreAllMocks();
  await speech.stop();
});

const ask = (more: Partial<SpeechServer> = {}) =>
  transcribeClip(CLIP, { ...speech.server, apiKey: KEY, ...more }, new AbortController().signal);

async function failure(more?: Partial<SpeechServer>): Promise<SpeechError> {
  const error = await ask(more).catch((error: unknown) => error);
  expect(error).toBeInstanceOf(SpeechError);
  return error as SpeechError;
}

const saying = (...segments: [start: unknown, end: unknown, text: string][]): WrongAnswer => ({
  body: { text: 'words', segments: segments.map(([start, end, text]) => ({ start, end, text })) },
});

test('the request has what every server needs, and no language with auto', async () => {
  await ask();
  await ask({ language: 'auto', apiKey: undefined });
  const fields = {
    model: 'whisper-1',
    response_format: 'verbose_json',
    'timestamp_granularities[]': 'segment',
    temperature: '0',
  };
  expect(speech.requests.map(({ authorization, fields }) => [authorization, fields])).toEqual([
    [`Bearer ${KEY}`, { ...fields, language: 'en' }],
    [undefined, fields],
  ]);
});

const SAID = 'private 4929 1736';
const ECHO = `failed at 4929 1736 5028 4417, four nine two nine, with ${KEY}`;

test.each<[string, WrongAnswer | 'reset', boolean]>([
  ['with an error: failed to read audio', { body: { error: 'failed to read audio' } }, false],
  ['with an error: failed at', { body: { error: ECHO, text: '' } }, false],
  ['text without times', { body: { text: SAID } }, false],
  ['text without times', { body: { text: SAID, segments: [] } }, false],
  ['text without times', saying([undefined, undefined, SAID]), false],
  ['text without times', saying([0, 0, SAID]), false],
  ['text without times', saying([0, 1, SAID], [null, null, SAID]), false],
  ['far outside a clip of 10 s', saying([0, 2e9, SAID]), false],
  ['far outside a clip of 10 s', saying([-5, 2, SAID]), false],
  ['"segments.0.start" is missing or wrong', saying([SAID, 2, SAID]), false],
  ['"text" is missing or wrong', { body: {} }, false],
  ['a web page', { body: `<html>${SAID}</html>` }, false],
  ['not JSON', { body: `{"text": "${SAID}` }, false],
  ['over 1 MiB', { body: { text: SAID.repeat(100_000) } }, false],
  [
    'HTTP 307: a redirect is not followed',
    { status: 307, headers: { location: '/v1/other' }, body: '' },
    false,
  ],
  ['HTTP 400: failed at', { status: 400, body: { error: { message: ECHO } } }, false],
  [
    'HTTP 401: it refuses CALLREEL_SPEECH_API_KEY',
    { status: 401, body: { error: 'not sk-secret***' } },
    false,
  ],
  ['CALLREEL_SPEECH_MODEL: no such model', { status: 404, body: { detail: 'no such model' } }, false],
  ['HTTP 413: it or its proxy must accept', { status: 413, body: '<html>' }, false],
  ['HTTP 429: it has had too many requests', { status: 429, body: '' }, true],
  ['HTTP 500: failed at', { status: 500, body: { detail: ECHO } }, true],
  ['HTTP 502', { status: 502, body: SAID }, true],
  ['did not answer: read ECONNRESET', 'reset', true],
  [
    'did not answer: aborted',
    { headers: { 'content-length': '999', connection: 'close' }, body: SAID },
    true,
  ],
])('a wrong answer is named, and nothing secret is repeated: %s', async (cause, wrong, isTransient) => {
  speech.wrong = wrong;
  const error = await failure();
  expect(error).toMatchObject({ message: expect.stringContaining(cause), isTransient });
  expect(inspect({ ...error, message: error.message, cause: error.cause })).not.toMatch(
    /private|4929|4417|nine|secret/,
  );
  expect(speech.requests).toHaveLength(1);
});

test('a server that hangs or is down may come back', async () => {
  speech.hold();
  expect(await failure({ deadlineMs: 200 })).toMatchObject({
    message: 'the speech server did not answer: no answer within 0.2 s',
    isTransient: true,
  });
  await speech.stop();
  expect(await failure()).toMatchObject({
    message: expect.stringContaining('ECONNREFUSED'),
    isTransient: true,
  });
});

test('times that overrun the clip are brought into it, and keep a length', async () => {
  speech.wrong = saying([-0.02, 2, 'a'], [4, 4, 'b'], [6, 5, 'c'], [8, 30, 'd'], [11, 12, 'e']);
  expect((await ask()).map(({ fromMs, toMs }) => [fromMs, toMs])).toEqual([
    [0, 2000],
    [3000, 5000],
    [5000, 6000],
    [8000, 10_000],
    [9000, 10_000],
  ]);
});

test('segments are joined only where the server broke a word or a number', async () => {
  speech.wrong = saying([0, 1, ' It is 49'], [1, 2, '29'], [2, 3, ' 1736']);
  expect(await ask()).toEqual([
    { heard: 'It is 4929', fromMs: 0, toMs: 2000 },
    { heard: '1736', fromMs: 2000, toMs: 3000 },
  ]);
  speech.wrong = saying([0, 1, 'four'], [1, 2, 'nine']);
  expect((await ask()).map(({ heard }) => heard)).toEqual(['four', 'nine']);
});

test.each(['localhost', '127.0.0.1'])(
  'plain HTTP to %s gets no audio if that is a public address',
  async (host) => {
    const url = speech.url.replace('127.0.0.1', host);
    await ask({ url });
    // Loopback plays the public address, so that no packet leaves it even if the guard fails.
    jest.spyOn(BlockList.prototype, 'check').mockReturnValue(false);
    expect(await failure({ url })).toMatchObject({
      message: `the speech server ${host} is at a public address, so plain HTTP to it is refused: use https`,
      isTransient: false,
    });
    expect(speech.requests).toHaveLength(1);
  },
);

test('doctor passes a server only once it has seen its times', async () => {
  expect(await checkSpeech(speech.server)).toMatchObject({ status: 'unchecked' });
  speech.says(440, '[Beep]');
  expect(await checkSpeech(speech.server)).toMatchObject({ status: 'ok' });
  const faultWith = (remedy: string) => ({ status: 'fault', remedy: expect.stringContaining(remedy) });
  expect(await checkSpeech({ ...speech.server, url: `${speech.url}/x` })).toMatchObject(
    faultWith('--inference-path'),
  );
  speech.wrong = { body: { text: '[Beep]' } };
  expect(await checkSpeech(speech.server)).toMatchObject(faultWith('CALLREEL_SPEECH_MODEL'));
  await speech.stop();
  expect(await checkSpeech(speech.server)).toMatchObject(faultWith('is up'));
});

test('doctor says that scans need the secret key of encrypted recordings', async () => {
  const settings = loadStoreSettings(undefined, {
    CALLREEL_DATA_DIR: folder(),
    CALLREEL_SPEECH_URL: speech.url,
    CALLREEL_AGE_RECIPIENTS: `age1${'q'.repeat(58)}`,
  });
  expect((await checkKeys(settings)).at(-1)).toMatchObject({
    status: 'fault',
    message: expect.stringContaining('cannot be played or scanned here'),
  });
});
