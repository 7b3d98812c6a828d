import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { resample } from '../../../src/audio/resample.js';
import { SilenceMeter } from '../../../src/audio/silence-meter.js';
import { level, sine } from './files.js';

function* blocksOf(samples: Int16Array, size: number) {
  for (let at = 0; at < samples.length; at += size) yield samples.subarray(at, at + size);
}

async function resampled(samples: Int16Array, rate: number, blockSize = 4096): Promise<Int16Array> {
  async function* source() {
    yield* blocksOf(samples, blockSize);
  }
  const output: number[] = [];
  for await (const block of resample(source(), rate)) output.push(...block);
  return Int16Array.from(output);
}

describe.each([11_025, 16_000, 44_100, 48_000])('resampling from %i Hz', (rate) => {
  test.each([300, 1000, 3400])('keeps the level, timing and length of %i Hz', async (hz) => {
    const output = await resampled(sine(hz, 200, rate), rate);
    const ideal = sine(hz, 200);

    expect(output).toHaveLength(ideal.length);
    expect(level(output.map((sample, i) => sample - ideal[i]).subarray(100, -100))).toBeLessThan(-60);
  });

  test.each([4050, 4600, 5400])('does not fold %i Hz into the band', async (hz) => {
    expect(level((await resampled(sine(hz, 200, rate), rate)).subarray(100, -100))).toBeLessThan(-65);
  });

  test('does not depend on how the input is cut', async () => {
    const input = sine(700, 200, rate);

    expect(await resampled(input, rate, 7)).toEqual(await resampled(input, rate, input.length));
  });
});

test('resampling clips an overshoot rather than wrapping it', async () => {
  const output = await resampled(new Int16Array(400).fill(32_767), 16_000);

  expect(Math.min(...output)).toBeGreaterThan(0);
});

test('the silence meter finds every run of 20 ms, across any blocks', () => {
  const run = fc.oneof(fc.nat(500), fc.integer({ min: 158, max: 162 }));
  const stretches = fc.array(fc.record({ zeros: run, sound: fc.integer({ min: 1, max: 400 }) }));
  fc.assert(
    fc.property(stretches, run, fc.integer({ min: 1, max: 2000 }), (stretches, tail, blockSize) => {
      const samples = stretches.flatMap(({ zeros, sound }) => [
        ...Array(zeros).fill(0),
        ...Array(sound).fill(-1),
      ]);
      const meter = new SilenceMeter();
      for (const block of blocksOf(Int16Array.from([...samples, ...Array(tail).fill(0)]), blockSize))
        meter.add(block);

      const runs = [...stretches.map(({ zeros }) => zeros), tail].filter((zeros) => zeros >= 160);
      const [first, end] = [stretches[0]?.zeros ?? 0, samples.length + tail];
      const atEnds = [
        [0, first],
        [end - tail, end],
      ].filter(([from, to]) => to - from >= 160);
      expect(meter.finish()).toMatchObject({
        silences: atEnds.map(([from, to]) => ({ fromMs: Math.round(from / 8), toMs: Math.round(to / 8) })),
        digitalSilenceMs: Math.round(runs.reduce((sum, zeros) => sum + zeros, 0) / 8),
        longestDigitalSilenceMs: Math.round(Math.max(0, ...runs) / 8),
      });
    }),
    { seed: 20_240_101, numRuns: 500 },
  );
});

test.each([
  ['a flushed buffer', 140, 60, 1260],
  ['keys', 100, 120, 0],
  ['the pauses between words', 200, 400, 0],
])(
  'ten gaps from %s, of %i ms after %i ms of sound, are %i ms of chopped audio',
  (_, gapMs, soundMs, choppedMs) => {
    const meter = new SilenceMeter();
    for (let gap = 0; gap < 10; gap++)
      for (const block of [new Int16Array(8 * soundMs).fill(5), new Int16Array(8 * gapMs)]) meter.add(block);
    expect(meter.finish().choppedMs).toBe(choppedMs);
  },
);
