import { ALWAYS_SOUND_DB, FRAME_MS } from './clips.js';

/** A syllable stands this far above some moment shortly before it, and some moment shortly after. */
const DEPTH_DB = 20;
const REACH = 300 / FRAME_MS;
/** It is the loudest moment this far around. */
const SPACING = 100 / FRAME_MS;
/** A tone stays within 1 dB of its peak for longer than this. */
const LONGEST_PEAK = 120 / FRAME_MS;

/** About eight seconds of talk. */
const FEWEST_SYLLABLES = 15;
/** In each second of sound. Speech has about two, and Asterisk's music on hold under a third of one. */
const LOWEST_RATE = 1;

/** Whether a side holds so much clear speech that no working server could miss it all. */
export function isClearlySpeech(levels: readonly number[]): boolean {
  const seconds = (levels.filter((level) => level > ALWAYS_SOUND_DB).length * FRAME_MS) / 1000;
  return countSyllables(levels) >= Math.max(FEWEST_SYLLABLES, LOWEST_RATE * seconds);
}

function countSyllables(levels: readonly number[]): number {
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
