import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from '@jest/globals';
import { readId3Waveform } from '../../../src/audio/id3.js';
import { BLOCK_SAMPLES, bytesOf } from '../../../src/audio/pcm.js';
import type { MergePlan, Piece } from '../../../src/audio/plan.js';
import { writeMp3 } from '../../../src/audio/write-mp3.js';
import { hiss, tone, toneMs } from '../../lab/audio.js';
import { alaw, ulaw } from '../../lab/phone/g711.js';
import { seededRandom } from '../../lab/random.js';
import { heard, listenTo, putWav, sine } from './files.js';
import { addInto, KEY_HZ, keyPress, keysLeft, peak, pressAll, silenced, whiteNoise } from './keys.js';

const { exp, floor, max } = Math;
const same = (a: Int16Array, b: Int16Array) => Buffer.compare(bytesOf(a), bytesOf(b)) === 0;

test.each([
  { ms: 100, dBm0: -5, coder: ulaw },
  { ms: 40, dBm0: -36, twist: -8, detune: 0.015, coder: ulaw },
  { ms: 40, dBm0: -36, twist: 8, detune: 0.015, coder: alaw },
  { ms: 20, dBm0: -10, coder: alaw },
])('every key of $ms ms at $dBm0 dBm0 goes whole, and little else', async ({ coder, ...press }) => {
  const random = seededRandom(1);
  const line = whiteNoise(64_000, -50, random);
  const starts = pressAll(line, press, random);
  const { samples, silencedMs } = await silenced(coder.decode(coder.encode(line)));
  expect(keysLeft(samples, starts, press.ms)).toEqual([]);
  expect(silencedMs).toBeLessThan(16 * (press.ms + 50));
});

test('the size of the blocks makes no difference', async () => {
  const random = seededRandom(2);
  const audio = hiss().read(0, 3 * BLOCK_SAMPLES);
  pressAll(audio, { ms: 60, dBm0: -20 }, random);
  addInto(audio, keyPress(5, { ms: 40, dBm0: -20 }, random), 2 * BLOCK_SAMPLES - 3);
  const whole = await silenced(audio);
  expect(keysLeft(whole.samples, [2 * BLOCK_SAMPLES - 3], 40)).toEqual([]);
  for (const longest of [50, 5000, BLOCK_SAMPLES]) {
    const pieces = await silenced(audio, () => 1 + floor(longest * random()));
    expect([same(pieces.samples, whole.samples), pieces.silencedMs]).toEqual([true, whole.silencedMs]);
  }
});

test('a key held for seconds goes, with a scrap after a lost packet, the next key, and a tail that rings', async () => {
  const random = seededRandom(3);
  const audio = new Int16Array(56_000);
  addInto(audio, keyPress(3, { ms: 5000, dBm0: -10 }, random).fill(0, 80, 240), 0);
  const ringing = keyPress(9, { ms: 300, dBm0: -10 }, random).map((x, i) => x * exp(-max(0, i - 400) / 200));
  addInto(audio, ringing, 40_000);
  expect(peak((await silenced(audio)).samples)).toBeLessThan(16);
});

test('our beep, single tones and call progress tones are left alone', async () => {
  const pairs = [
    [350, 440],
    [440, 480],
    [480, 620],
    [770, 1400],
    [697 * 1.035, 1209],
    [941, 1633 * 0.965],
  ];
  for (const pitches of [...[1400, 1000, 440, ...new Set(KEY_HZ.flat())].map((hz) => [hz]), ...pairs]) {
    const audio = hiss().read(0, 4000);
    for (const hz of pitches) addInto(audio, tone(hz).read(0, 1600), 1000);
    const { samples } = await silenced(ulaw.decode(ulaw.encode(audio)));
    expect([pitches, same(samples, ulaw.decode(ulaw.encode(audio)))]).toEqual([pitches, true]);
  }
});

describe('in a merge', () => {
  const dir = mkdtempSync(join(tmpdir(), 'callreel-dtmf-'));
  const outFile = join(dir, 'call.mp3');
  afterAll(() => rmSync(dir, { recursive: true }));

  const merge = (pieces: Piece[], rest: Partial<MergePlan>) => {
    const plan: MergePlan = { pieces, gap: 'skip', tags: { title: 'call' }, ...rest };
    const order = { plan, outFile, partFile: join(dir, 'part'), encoder: 'wasm' as const };
    return writeMp3(order, new AbortController().signal);
  };

  // Keys at the very start and end, and one with only 5 ms before the join.
  const keyed = hiss().read(0, 16_000);
  for (const at of [0, 7961, 15_680])
    addInto(
      keyed,
      keyPress(0, { ms: 40, dBm0: -10 }, () => 0.3),
      at,
    );
  const [first, second] = [keyed.subarray(0, 8001), keyed.subarray(8001)].map((part, i) => ({
    keys: putWav(join(dir, `keys${i}.wav`), part),
    voice: putWav(join(dir, `voice${i}.wav`), sine(500, 2000).subarray(0, part.length)),
  }));
  const pause: Piece = { kind: 'pause', durationMs: 500 };

  test.each([
    { gap: 'skip', keys: 'left', voice: 'right' },
    { gap: 'silence', keys: 'right', voice: 'left' },
    { gap: 'tone', keys: 'left', voice: 'right' },
  ] as const)(
    'keys on the $keys go, across a join with gap $gap, and only they',
    async ({ gap, keys, voice }) => {
      const [one, two] = [first, second].map((files): Piece => ({
        kind: 'segment',
        [keys]: files.keys,
        [voice]: files.voice,
      }));
      const kept = await merge([one, pause, two, pause], { gap });
      const before = await listenTo(outFile);
      expect([kept.dtmfSilencedMs, toneMs(before[keys], 1209) >= 100]).toEqual([0, true]);

      const result = await merge([one, pause, two, pause], { gap, silenceDtmf: true });
      const after = await listenTo(outFile);
      expect(result.dtmfSilencedMs).toBeGreaterThanOrEqual(120);
      expect(result.dtmfSilencedMs).toBeLessThan(220);
      // The offsets, and the digital silence of each leg.
      expect([result.pieces, after.durationMs]).toEqual([kept.pieces, before.durationMs]);
      expect(heard(after[voice], 500)).toEqual(heard(before[voice], 500));
      expect(heard(after[voice], 1000)).toEqual(heard(before[voice], 1000));
      if (gap === 'tone') expect([toneMs(after[keys], 697), toneMs(after[keys], 1209)]).toEqual([0, 0]);
      else {
        expect(peak(after[keys])).toBeLessThan(150);
        expect(max(...readId3Waveform(readFileSync(outFile))[keys])).toBeLessThan(12);
      }
    },
  );

  test('a mixed file in mono loses its keys, counted once, and keeps its level', async () => {
    const pieces = [first.keys, second.keys, first.voice].map((mixed): Piece => ({ kind: 'segment', mixed }));
    const { dtmfSilencedMs } = await merge(pieces, { mono: true, silenceDtmf: true });
    const { left } = await listenTo(outFile);
    expect(dtmfSilencedMs).toBeLessThan(220);
    expect(peak(left.subarray(0, 15_900))).toBeLessThan(300);
    expect(peak(left.subarray(18_000, 22_000)) / 6000).toBeCloseTo(1, 0);
  });
});
