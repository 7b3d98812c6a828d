import { ALWAYS_SOUND_DB, FRAME_MS } from './clips.js';

/** A syllable stands this far above some moment shortly before it, and some moment shortly after. */
const DEPTH_DB = 20;
const REACH = 300 / FRAME_MS;
/** It is the loudest moment this far around. */
const SPACING = 100 / FRAME_MS;
/** A tone stays within 1 dB of its peak for longer than this. */
const LONGEST_PEAK = 120 / FRAME_MS;

/** Roughly how many syllables are clearly spoken. Tones are too level to count, and most music is too continuous. */
export function countSyllables(levels: readonly number[]): number {
  let count = 0;
  for (let frame = REACH; frame < levels.length; frame++) {
    const peak = levels[frame] as number;
    if (
      peak <= ALWAYS_SOUND_DB ||
      levels.slice(frame - SPACING, frame + SPACING).some((level) => level > peak)
    )
      continue;
    const sides = [levels.slice(frame - REACH, frame), levels.slice(frame + 1, frame + 1 + REACH)];
    const isDeep = sides.every((side) => Math.min(...side) <= peak - DEPTH_DB);
    const near = levels.slice(frame - LONGEST_PEAK, frame + LONGEST_PEAK + 1);
    if (isDeep && near.filter((level) => level >= peak - 1).length <= LONGEST_PEAK) count++;
    frame += SPACING;
  }
  return count;
}
