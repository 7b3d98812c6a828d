import { expect, test } from '@jest/globals';
import { id3Tag, readId3Waveform, WAVEFORM_END } from '../../src/audio/id3.js';
import { COLUMNS, PeakMeter } from '../../src/audio/peak-meter.js';

/** The levels of silence with a square wave of a quarter of full scale from 30% to 40% of its length. */
function levelsOf(samples: number, blockSamples: number): number[] {
  const audio = new Int16Array(samples).fill(-8192, 0.3 * samples, 0.4 * samples);
  const meter = new PeakMeter();
  for (let at = 0; at < samples; at += blockSamples) meter.add(audio.subarray(at, at + blockSamples));
  return [...meter.finish()];
}

test.each([
  { seconds: 2, block: 33 },
  { seconds: 82, block: 32_768 },
  { seconds: 3600, block: 32_767 },
])('a sound in $seconds s of audio shows where it was, at its level', ({ seconds, block }) => {
  const levels = levelsOf(seconds * 8000, block);
  expect(levels).toHaveLength(COLUMNS);
  expect(new Set(levels.slice(300, 400))).toEqual(new Set([125]));
  expect(new Set([...levels.slice(0, 298), ...levels.slice(402)])).toEqual(new Set([0]));
});

test('a call shorter than a bin fills every column', () => {
  const meter = new PeakMeter();
  meter.add(Int16Array.of(-32_768));
  expect(new Set(meter.finish())).toEqual(new Set([250]));
});

test('a file that is too short, or has another tag, has no waveform', () => {
  const tag = id3Tag({ title: 'call' });
  expect(readId3Waveform(tag).right).toHaveLength(COLUMNS);
  expect(readId3Waveform(tag.subarray(0, WAVEFORM_END - 1))).toBeUndefined();
  expect(readId3Waveform(Buffer.alloc(WAVEFORM_END, 'ID3'))).toBeUndefined();
});
