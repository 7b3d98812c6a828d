import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { readId3Length, readId3Waveform } from '../../src/audio/id3.js';
import { FRAME_BYTES } from '../../src/audio/info-frame.js';
import { REDACTION_MARGIN_MS, redactMp3 } from '../../src/audio/redact.js';
import { writeMp3 } from '../../src/audio/write-mp3.js';
import { decodeMp3, tone, toneMs } from '../lab/audio.js';
import { seededRandom } from '../lab/random.js';
import { putWav } from '../unit/audio/files.js';
import { FIRST_FETCH_MS, programFolder } from './programs.js';

const { floor, max, min } = Math;
const MS = 3001;
const dir = mkdtempSync(join(tmpdir(), 'callreel-redact-'));
const { PATH } = process.env;
const random = seededRandom(7);
const below = (limit: number) => floor(random() * limit);

beforeAll(async () => {
  process.env.PATH = await programFolder(join(dir, 'bin'), ['lame']);
}, FIRST_FETCH_MS);
afterAll(() => {
  process.env.PATH = PATH;
  rmSync(dir, { recursive: true });
});

type Format = { encoder: 'lame' | 'wasm'; mono: boolean };
type Stretch = [fromMs: number, toMs: number];

async function encode(left: Int16Array, right: Int16Array, { encoder, mono }: Format): Promise<Buffer> {
  const legs = { left: putWav(join(dir, 'l.wav'), left), right: putWav(join(dir, 'r.wav'), right) };
  const plan = { pieces: [{ kind: 'segment' as const, ...legs }], gap: 'skip' as const, mono };
  const files = { outFile: join(dir, 'out.mp3'), partFile: join(dir, 'part') };
  await writeMp3(
    { plan: { ...plan, tags: { title: 'x' } }, encoder, ...files },
    new AbortController().signal,
  );
  return readFileSync(files.outFile);
}

function* chunks(mp3: Buffer): Generator<Buffer> {
  const longest = [40, 700, 100_000][below(3)];
  for (let at = 0; at < mp3.length;) yield mp3.subarray(at, (at += below(longest)));
}

const redact = (mp3: Buffer, [fromMs, toMs]: Stretch, durationMs = MS) =>
  buffer(redactMp3(Readable.from(chunks(mp3)), [{ fromMs, toMs }], durationMs));

/** Bursts of noise, which keep the bit reservoir and the short windows busy. */
const bursts = (ms: number) =>
  new Int16Array(8 * ms).map((_, i) => (random() - 0.5) * (i % 1900 < 700 ? 16_000 : 300));

const cut = (samples: Int16Array, fromMs: number, toMs: number) =>
  Buffer.from(samples.slice(8 * max(0, fromMs), 8 * max(0, toMs)).buffer);
const isBlank = (bytes: Buffer) => bytes.equals(Buffer.alloc(bytes.length));
const framesAt = (mp3: Buffer) => readId3Length(mp3) + FRAME_BYTES;

/** Each frame's side information, and the bytes that it says are its data, wherever they lie (ISO 13818-3). */
function framesOf(mp3: Buffer, mono: boolean) {
  const frames = Array.from({ length: (mp3.length - framesAt(mp3)) / FRAME_BYTES }, (_, index) =>
    mp3.subarray(framesAt(mp3) + index * FRAME_BYTES).subarray(0, FRAME_BYTES),
  );
  const dataAt = mono ? 13 : 21;
  const stream = Buffer.concat(frames.map((frame) => frame.subarray(dataAt)));
  const starts = frames.map((frame, index) => index * (FRAME_BYTES - dataAt) - frame[4]);
  return {
    stream,
    frames: frames.map((frame, i) => ({ side: frame.subarray(4, dataAt), start: starts[i] })),
  };
}

describe.each<Format>([
  { encoder: 'lame', mono: false },
  { encoder: 'lame', mono: true },
  { encoder: 'wasm', mono: false },
  { encoder: 'wasm', mono: true },
])('$encoder, mono: $mono', (format) => {
  const [left, right] = [bursts(MS), tone(440).read(0, 8 * MS)];
  let mp3: Buffer;
  beforeAll(async () => {
    mp3 = await encode(left, right, format);
  });

  test('a time range is silent, and all beyond the margin decodes as before', async () => {
    const before = await decodeMp3(mp3);
    const anywhere = Array.from({ length: 6 }, () => below(MS)).map((at) => [at, at + 1 + below(900)]);
    for (const [from, to] of [[0, 1], [MS - 1, MS], [0, MS], ...anywhere]) {
      const redacted = await redact(mp3, [from, to]);
      const after = await decodeMp3(redacted);
      expect([redacted.length, after.durationMs]).toEqual([mp3.length, MS]);
      for (const side of ['left', 'right'] as const) {
        const same = (a: number, b: number) => cut(after[side], a, b).equals(cut(before[side], a, b));
        const silent = isBlank(cut(after[side], from, to));
        const kept = same(0, from - REDACTION_MARGIN_MS) && same(to + REDACTION_MARGIN_MS, MS);
        expect({ from, to, silent, kept }).toEqual({ from, to, silent: true, kept: true });
      }
    }
  });

  test('the bytes do not tell two secrets apart, and what follows holds none of either', async () => {
    const from = 600 + below(600);
    const to = from + 800;
    const withSecret = async (hz: number) => {
      const legs = [left.slice(), right.slice()];
      for (const leg of legs) leg.set(tone(hz, { amplitude: 14_000 }).read(2, 8 * (to - from)), 8 * from);
      return encode(legs[0], legs[1], format);
    };
    const originals = [await withSecret(2000), await withSecret(3000)];
    expect(toneMs((await decodeMp3(originals[0])).left, 2000)).toBeGreaterThan(750);
    const [one, other] = await Promise.all(originals.map((original) => redact(original, [from, to])));

    // Later frames differ by how full the reservoir was. Up to them, the tag included, nothing may.
    const { frames, stream } = framesOf(one, format.mono);
    const first = frames.findIndex(({ side }) => isBlank(side));
    const last = frames.findLastIndex(({ side }) => isBlank(side));
    const end = framesAt(one) + last * FRAME_BYTES;
    expect(one.subarray(0, end).equals(other.subarray(0, end))).toBe(true);

    const original = framesOf(originals[0], format.mono);
    const lay = [original.frames[first].start, original.frames[last + 1].start];
    expect([original.stream, stream].map((bytes) => isBlank(bytes.subarray(...lay)))).toEqual([false, true]);
    const { left: heard } = await decodeMp3(one);
    expect(toneMs(heard, 2000)).toBeLessThanOrEqual(toneMs((await decodeMp3(mp3)).left, 2000));
  });

  test('redacting it all leaves only headers', async () => {
    const redacted = await redact(mp3, [0, MS]);
    const { frames, stream } = framesOf(redacted, format.mono);
    // The last frames are the encoder's padding, which it made from no audio.
    const reached = frames.findLastIndex(({ side }) => isBlank(side));
    expect(reached).toBeGreaterThanOrEqual(frames.length - 2);
    expect(isBlank(stream.subarray(0, frames[reached + 1]?.start))).toBe(true);
    expect(max(...Object.values(readId3Waveform(redacted)).flat())).toBe(0);
    const info = (file: Buffer) => file.subarray(readId3Length(file), framesAt(file));
    expect(info(redacted)).toEqual(info(mp3));
  });

  test('repeated and overlapping redactions add up, in any order', async () => {
    const whole = await redact(mp3, [700, 2000]);
    const [early, late]: Stretch[] = [
      [700, 1500],
      [1200, 2000],
    ];
    expect((await redact(await redact(mp3, early), late)).equals(whole)).toBe(true);
    expect((await redact(await redact(mp3, late), early)).equals(whole)).toBe(true);
    expect((await redact(whole, late)).equals(whole)).toBe(true);
  });
});

describe('a longer call', () => {
  const LONG_MS = 90_000;
  let mp3: Buffer;
  beforeAll(async () => {
    const voice = new Int16Array(8 * LONG_MS).fill(500).fill(20_000, 8 * 18_003, 8 * 18_701);
    mp3 = await encode(voice, voice, { encoder: 'lame', mono: true });
  });

  test('loses the peaks and the data of a time range that spans two turns', async () => {
    const redacted = await redact(mp3, [18_003, 18_701], LONG_MS);
    for (const levels of Object.values(readId3Waveform(redacted))) {
      expect(max(...levels)).toBe(levels[0]);
      expect(min(...levels.slice(0, 199), ...levels.slice(209))).toBe(levels[0]);
    }
    const [before, after] = [mp3, redacted].map((file) => framesOf(file, true));
    const expected = Buffer.from(before.stream).fill(0, before.frames[249].start, before.frames[263].start);
    expect(after.stream.equals(expected)).toBe(true);
  });

  test('lets the event loop run between pieces, and leaves its source as it was', async () => {
    const source = Buffer.from(mp3);
    let turns = 0;
    for await (const piece of redactMp3(Readable.from([source]), [{ fromMs: 0, toMs: LONG_MS }], LONG_MS)) {
      expect(piece.length).toBeLessThan(80_000);
      setImmediate(() => turns++);
    }
    expect(turns).toBeGreaterThanOrEqual(5);
    expect(source.equals(mp3)).toBe(true);
  });

  const flip = (at: number) => Buffer.from(mp3).fill(mp3[at] ^ 0xff, at, at + 1);
  test.each<[string, () => Buffer]>([
    ['does not start with our ID3 tag', () => Buffer.alloc(0)],
    ['does not start with our ID3 tag', () => mp3.subarray(framesAt(mp3))],
    ['does not start with our ID3 tag', () => flip(6)],
    ['Info frame does not follow', () => flip(framesAt(mp3) - 140)],
    ['cut short', () => mp3.subarray(0, 100)],
    ['cut short', () => mp3.subarray(0, -FRAME_BYTES)],
    ['first frame is missing', () => flip(framesAt(mp3) + 4)],
    ['frame 3 is damaged', () => flip(framesAt(mp3) + 2 * FRAME_BYTES + 2)],
    ['something follows', () => Buffer.concat([mp3, Buffer.from('TAG')])],
  ])('is refused, and its source closed: %s', async (why, damaged) => {
    const source = Readable.from([damaged()]);
    await expect(buffer(redactMp3(source, [{ fromMs: 0, toMs: 1 }], LONG_MS))).rejects.toThrow(why);
    expect(source.destroyed).toBe(true);
  });

  test('is refused with a time range outside it, or the length of another call', async () => {
    for (const from of [-1, NaN, 100_000, LONG_MS]) {
      await expect(redact(mp3, [from, 100_000], LONG_MS)).rejects.toThrow('is not a time range');
    }
    await expect(redact(mp3, [0, 1], 5000)).rejects.toThrow('lasts 90000 ms, not 5000 ms');
  });
});
