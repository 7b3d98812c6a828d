import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import type { TimeRange } from '../../../src/calls/model/scan.js';
import {
  cutClips,
  FRAME_MS,
  LONGEST_SILENCE_MS,
  PADDING_MS,
  READING_GAP_MS,
  SHORTEST_SOUND_MS,
  skippedParts,
} from '../../../src/speech/clips.js';

const RUNS = { seed: 27, numRuns: 150 };
type Turn = [gapMs: number, soundMs: number];

/** Each turn is a gap and then a sound. The side ends with ten seconds of its noise. */
function sideOf(turns: Turn[], { noise = -62, voice = -20 } = {}) {
  const levels: number[] = [];
  const add = (ms: number, level: number) =>
    levels.push(...Array<number>(ms / FRAME_MS).fill(level)) * FRAME_MS;
  const sounds = turns.map(([gapMs, soundMs]) => ({ fromMs: add(gapMs, noise), toMs: add(soundMs, voice) }));
  add(10_000, noise);
  return { levels, sounds };
}

const ms = (min: number, max: number) =>
  fc.integer({ min: min / FRAME_MS, max: max / FRAME_MS }).map((frames) => frames * FRAME_MS);
const gap = fc.oneof(ms(0, 600), ms(0, 3000), ms(0, 20_000));
const talk = fc.array(fc.tuple(gap, fc.oneof(ms(SHORTEST_SOUND_MS, 2000), ms(2000, 70_000))), {
  maxLength: 20,
});
const overlap = (a: TimeRange, b: TimeRange) =>
  Math.max(0, Math.min(a.toMs, b.toMs) - Math.max(a.fromMs, b.fromMs));
const sentOf = (span: TimeRange, clips: TimeRange[]) =>
  clips.reduce((sum, clip) => sum + overlap(span, clip), 0);

test('whatever the levels, clips are in order, apart, within the side, and at most 30 s long', () => {
  const stretches = fc.array(fc.tuple(fc.integer({ min: 1, max: 2000 }), fc.integer({ min: -100, max: 0 })));
  fc.assert(
    fc.property(stretches, (all) => {
      const levels = all.flatMap(([frames, level]) => Array<number>(frames).fill(level));
      const clips = cutClips(levels);
      const edges = [0, ...clips.flatMap(({ fromMs, toMs }) => [fromMs, toMs]), levels.length * FRAME_MS];
      expect(edges).toEqual(edges.toSorted((a, b) => a - b));
      expect(clips.filter(({ fromMs, toMs }) => toMs <= fromMs || toMs - fromMs > 30_000)).toEqual([]);
    }),
    RUNS,
  );
});

test('every sound is sent with its padding, and no long silence is', () => {
  fc.assert(
    fc.property(talk, fc.integer({ min: -100, max: -45 }), (turns, noise) => {
      const { levels, sounds } = sideOf(turns, { noise });
      const clips = cutClips(levels);
      sounds.forEach(({ fromMs, toMs }, index) => {
        const padded = { fromMs: Math.max(0, fromMs - PADDING_MS), toMs: toMs + PADDING_MS };
        expect(sentOf(padded, clips)).toBe(padded.toMs - padded.fromMs);
        const silence = { fromMs: toMs, toMs: sounds[index + 1]?.fromMs ?? Infinity };
        if (silence.toMs - toMs > LONGEST_SILENCE_MS)
          expect(sentOf(silence, clips)).toBeLessThanOrEqual(2 * PADDING_MS);
      });
    }),
    RUNS,
  );
});

test('a reading with gaps of up to 2 s stays in one clip, whatever was said before it', () => {
  const chat = fc.array(fc.tuple(ms(100, 4000), ms(200, 5000)), { maxLength: 20 });
  const groups = fc.array(fc.tuple(ms(1000, 2000), ms(1000, 3000)), { minLength: 3, maxLength: 3 });
  fc.assert(
    fc.property(chat, ms(READING_GAP_MS + FRAME_MS, 8000), groups, (before, gapMs, rest) => {
      const { levels, sounds } = sideOf([...before, [gapMs, 2000], ...rest]);
      const reading = { fromMs: sounds[before.length].fromMs, toMs: sounds[before.length + 3].toMs };
      expect(cutClips(levels).filter((clip) => overlap(clip, reading) > 0)).toHaveLength(1);
    }),
    RUNS,
  );
});

test.each([
  ['a very quiet voice on a clean line', -75, -56],
  ['a quiet voice just above the noise', -50, -44],
  ['a voice that a loud line drowns', -35, -34],
])('%s is sent', (_, noise, voice) => {
  const { levels, sounds } = sideOf([[20_000, 1000]], { noise, voice });
  expect(sentOf(sounds[0], cutClips(levels))).toBe(1000);
});

test('steady noise and a click are not sent', () => {
  expect(cutClips(sideOf([[20_000, FRAME_MS]], { noise: -48 }).levels)).toEqual([]);
});

test('unbroken sound is cut at its quietest point', () => {
  const { levels } = sideOf([[0, 40_000]]);
  levels.fill(-35, 22_900 / FRAME_MS, 23_100 / FRAME_MS);
  expect(cutClips(levels).map(({ fromMs }) => fromMs)).toEqual([0, 23_000]);
});

test('ten minutes of talk make few clips', () => {
  const { levels } = sideOf(Array<Turn>(300).fill([500, 1500]));
  expect(cutClips(levels).length).toBeLessThan(30);
});

test('sounds that a segment spans are still skipped if its words are far too few for them', () => {
  const { levels, sounds } = sideOf([
    [1000, 1500],
    [2000, 2000],
    [500, 2000],
    [500, 2000],
  ]);
  const [clip] = cutClips(levels);
  const skipped = (heard: string) => skippedParts(clip, [{ ...clip, heard }]).map((part) => part.sounds);
  expect(skipped('I would like to pay.')).toEqual([sounds.slice(1)]);
  expect(skipped('I would like to pay. 4929 1736 5028')).toEqual([]);
});
