import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { createMp3Encoder } from 'wasm-media-encoders';
import { writeMp3 } from '../../src/audio/write-mp3.js';
import { transcribe } from '../../src/speech/transcribe.js';
import { hiss, tone } from '../lab/audio.js';
import { seededRandom } from '../lab/random.js';
import { SHAPES, type SpeechStandIn, startSpeechServer } from '../lab/speech-server.js';
import { tempFolders } from '../store/fixtures.js';
import { putWav } from '../unit/audio/files.js';

const { sin, round, PI } = Math;
const folder = tempFolders();
const never = new AbortController().signal;
const CARD = 'Yes, of course, I have it here, and the long number is 4929173650284417, I think.';

let speech: SpeechStandIn;
beforeEach(async () => {
  speech = (await startSpeechServer()).says(500, CARD).says(900, 'Thank you.');
});
afterEach(() => speech.stop());

/** An open line with tones on it. */
function line(seconds: number, ...tones: [hz: number, from: number, to: number, amplitude?: number][]) {
  const samples = hiss().read(0, seconds * 8000);
  for (const [hz, from, to, amplitude] of tones)
    samples.set(tone(hz, { amplitude }).read(0, round((to - from) * 8000)), round(from * 8000));
  return samples;
}

async function mp3Of(left: Int16Array, right: Int16Array, mono = false): Promise<Buffer> {
  const dir = folder();
  const legs = { left: putWav(join(dir, 'l.wav'), left), right: putWav(join(dir, 'r.wav'), right) };
  const files = { outFile: join(dir, 'out.mp3'), partFile: join(dir, 'part') };
  const plan = {
    pieces: [{ kind: 'segment' as const, ...legs }],
    gap: 'skip' as const,
    mono,
    tags: { title: 'x' },
  };
  await writeMp3({ plan, encoder: 'wasm', ...files }, never);
  return readFileSync(files.outFile);
}

const opening = (mp3: Buffer) => async () => Readable.from([mp3]);
const heardIn = (mp3: Buffer, durationMs?: number) =>
  transcribe(opening(mp3), speech.server, never, durationMs);
const within = (ms: number, of: number) => expect.closeTo(of, -Math.log10(2 * ms));
const conversation = () => mp3Of(line(40, [500, 3, 6], [500, 35, 37]), line(40, [900, 7, 8]));

test.each(Object.keys(SHAPES) as (keyof typeof SHAPES)[])(
  "%s: each side's words come back whole, in order, at their times in the MP3",
  async (shape) => {
    speech.shape = shape;
    expect(await heardIn(await conversation(), 40_000)).toMatchObject([
      { side: 'outside', heard: CARD, fromMs: within(15, 3000), toMs: within(15, 6000) },
      { side: 'inside', heard: 'Thank you.', fromMs: within(15, 7000), toMs: within(15, 8000) },
      { side: 'outside', heard: CARD, fromMs: within(15, 35_000) },
    ]);
  },
);

test('only the speech is sent, as mono 16-bit WAV at 16 kHz', async () => {
  await heardIn(await conversation());
  expect(speech.requests.map(({ seconds }) => round(seconds))).toEqual([4, 2, 3]);
  const [{ wav }] = speech.requests;
  expect([wav.readUInt16LE(22), wav.readUInt32LE(24), wav.readUInt16LE(34)]).toEqual([1, 16_000, 16]);
  expect(wav.readUInt32LE(4)).toBe(wav.length - 8);
});

test('a silent call sends nothing, and a very quiet voice is sent', async () => {
  expect(await heardIn(await mp3Of(line(10), new Int16Array(80_000)))).toEqual([]);
  expect(speech.requests).toEqual([]);
  await heardIn(await mp3Of(line(10), line(10, [700, 4, 5, 150])));
  expect(speech.requests.map(({ seconds }) => round(seconds))).toEqual([2]);
});

test('sound from the first sample to the last is all sent, in clips of at most 30 s', async () => {
  const heard = await heardIn(await mp3Of(line(70, [500, 0, 70]), line(70)));
  expect(heard.length).toBe(3);
  expect(speech.requests.reduce((sum, { seconds }) => sum + seconds, 0)).toBeCloseTo(70, 3);
  expect(speech.requests.map(({ seconds }) => seconds <= 30)).toEqual([true, true, true]);
});

test('speech that the server skips is sent again by itself, and nothing is heard twice', async () => {
  const { hear } = speech;
  speech.hear = (request) => hear(request).slice(0, 1);
  const mp3 = await mp3Of(line(16, [900, 1, 3], [500, 6, 9], [900, 12, 14]), line(16));
  expect(await heardIn(mp3)).toMatchObject([
    { heard: 'Thank you.', fromMs: within(15, 1000) },
    { heard: CARD, fromMs: within(15, 6000), toMs: within(15, 9000) },
    { heard: 'Thank you.', fromMs: within(15, 12_000) },
  ]);
  expect(speech.requests).toHaveLength(3);
});

test.each([true, false])('the same sound on both sides is sent once (mono: %s)', async (mono) => {
  const both = line(8, [500, 2, 4]);
  expect(await heardIn(await mp3Of(both, both, mono))).toMatchObject([{ side: 'outside' }]);
});

test.each([11_025, 16_000, 44_100] as const)(
  "another encoder's MP3 at %d Hz keeps its times",
  async (rate) => {
    const encoder = await createMp3Encoder();
    encoder.configure({ channels: 1, sampleRate: rate, outputSampleRate: rate, bitrate: 32 });
    const samples = new Float32Array(12 * rate).map((_, i) =>
      i >= 9 * rate && i < 11 * rate ? 0.2 * sin((2 * PI * 500 * i) / rate) : 0,
    );
    const mp3 = Buffer.concat([Buffer.from(encoder.encode([samples])), encoder.finalize()]);
    // With no Info frame, a player too keeps the encoder's delay.
    const fromMs = within(15, 9000 + 1_105_000 / rate);
    expect(await heardIn(mp3)).toMatchObject([{ side: 'outside', heard: CARD, fromMs }]);
  },
);

test('an MP3 that cannot be decoded is an error', async () => {
  const random = seededRandom(3);
  const noise = Buffer.alloc(20_000).map(() => random() * 256) as Buffer;
  const whole = await conversation();
  for (const mp3 of [Buffer.alloc(0), Buffer.from('<html>Not found</html>'), Buffer.alloc(9000)])
    await expect(heardIn(mp3)).rejects.toThrow('the MP3 cannot be decoded');
  for (const mp3 of [noise, whole.subarray(0, 80_000), Buffer.from(whole).fill(0, 50_000, 70_000)])
    await expect(heardIn(mp3, 40_000)).rejects.toThrow('the MP3 cannot be decoded');
  expect(speech.requests).toEqual([]);
});

test.each([1, 2])('a storage that fails in reading number %d is an error', async (failing) => {
  const mp3 = await conversation();
  let readings = 0;
  async function* read() {
    yield mp3.subarray(0, 80_000);
    if (++readings === failing) throw new Error('the bucket has gone');
    yield mp3.subarray(80_000);
  }
  await expect(transcribe(async () => read(), speech.server, never)).rejects.toThrow('the bucket has gone');
});

test('one failed clip fails the whole, and no more are sent', async () => {
  speech.hear = () => {
    speech.wrong = { status: 503, body: '' };
    return [];
  };
  await expect(heardIn(await conversation())).rejects.toMatchObject({ isTransient: true });
  expect(speech.requests).toHaveLength(2);
});

test('it stops at once while the server is slow', async () => {
  const stopping = new AbortController();
  speech.hear = () => {
    speech.hold();
    setTimeout(() => stopping.abort(new Error('shutting down')), 50);
    return [];
  };
  const transcribing = transcribe(opening(await conversation()), speech.server, stopping.signal);
  await expect(transcribing).rejects.toThrow('shutting down');
});

test('a server that hears nothing is wrong about speech, and right about tones and music', async () => {
  const syllables = line(10).map((noise, i) => noise + 6000 * sin((PI * i) / 2400) ** 4 * sin(i / 2));
  const talk = await mp3Of(syllables, line(10));
  for (const text of ['', ' [BLANK_AUDIO]', '...']) {
    speech.hear = () => [{ start: 0, end: 1, text }];
    await expect(heardIn(talk)).rejects.toThrow('the speech server heard not one word');
  }
  speech.hear = () => [];
  const music = Int16Array.from([...syllables, ...line(60, [300, 0, 60])]);
  expect(await heardIn(await mp3Of(music, line(70)))).toEqual([]);
  const busy = Array.from({ length: 30 }, (_, i): [number, number, number] => [425, i / 2, i / 2 + 0.25]);
  expect(await heardIn(await mp3Of(line(15, ...busy), line(15, [300, 0, 15])))).toEqual([]);
});
