import type { TimeRange } from '../calls/model/scan.js';

/** A side's loudness is given as one level, in dB below full scale, for each frame of this length. */
export const FRAME_MS = 20;

/** Whisper hears 30 s at a time, and often drops the last words of a full window. */
export const LONGEST_CLIP_MS = 28_000;
/** Sent before and after the speech, where the next clip leaves room. */
export const PADDING_MS = 500;
/** A longer silence ends a clip, because Whisper invents words in it. */
export const LONGEST_SILENCE_MS = 6000;
/** People leave up to this between groups of digits, so a cut goes into a longer gap if there is one. */
export const READING_GAP_MS = 2500;

/** Sound is what stands this far above the line's noise. */
const ABOVE_NOISE_DB = 5;
/** Whatever the noise, nothing below the first level is sound, and everything above the second is. */
export const NEVER_SOUND_DB = -60;
export const ALWAYS_SOUND_DB = -42;
/** The noise is the level that this share of a block stays under, in the quietest of three blocks in a row. */
const NOISE = { share: 0.1, blockMs: 3000 };
/** Sounds this close together are one. */
const SHORTEST_GAP_MS = 100;
/** Anything shorter is a click. */
export const SHORTEST_SOUND_MS = 60;
/** Less sound than this, with no words, is taken for a cough. */
const SHORTEST_SKIP_MS = 700;
/** How long it takes to say a character, and how much longer a numeral. */
const [LETTER_MS, NUMERAL_MS] = [70, 300];

export interface Clip extends TimeRange {
  sounds: TimeRange[];
}

const LONGEST_SPEECH_MS = LONGEST_CLIP_MS - 2 * PADDING_MS;

/** The stretches of one side that are worth sending, in order. They never overlap. In doubt, a sound is speech. */
export function cutClips(levels: readonly number[]): Clip[] {
  const sounds = soundsIn(levels).flatMap((sound) => splitIfLong(sound, levels));
  const groups: Clip[] = [];
  for (let first = 0; first < sounds.length;) {
    const last = lastOfClip(sounds, first);
    groups.push(clipOf(sounds.slice(first, last + 1)));
    first = last + 1;
  }
  return groups.map(({ fromMs, toMs, sounds }, index) => {
    const [before, after] = [groups[index - 1], groups[index + 1]];
    return {
      fromMs: Math.max(fromMs - PADDING_MS, before ? (before.toMs + fromMs) / 2 : 0),
      toMs: Math.min(toMs + PADDING_MS, after ? (toMs + after.fromMs) / 2 : levels.length * FRAME_MS),
      sounds,
    };
  });
}

const clipOf = (sounds: TimeRange[]): Clip => ({
  fromMs: sounds[0]?.fromMs ?? 0,
  toMs: sounds.at(-1)?.toMs ?? 0,
  sounds,
});

const lengthOf = (spans: readonly TimeRange[]) =>
  spans.reduce((sum, { fromMs, toMs }) => sum + toMs - fromMs, 0);

/** The sounds that a segment's words account for. Whisper may give one sentence the time of all that it then skips. */
function soundsOf({ fromMs, toMs, heard }: TimeRange & { heard: string }, clip: Clip): TimeRange[] {
  const within = clip.sounds.filter((sound) => {
    const middle = (sound.fromMs + sound.toMs) / 2;
    return fromMs - PADDING_MS < middle && middle < toMs + PADDING_MS;
  });
  const spokenMs = PADDING_MS + LETTER_MS * heard.length + NUMERAL_MS * heard.replace(/\P{N}/gu, '').length;
  if (lengthOf(within) <= 2 * spokenMs) return within;
  return within.filter((_, index) => index === 0 || lengthOf(within.slice(0, index + 1)) <= spokenMs);
}

/** The parts of a clip that have sound and were given no words. Whisper often stops at a sentence's end, just before a number. */
export function skippedParts(clip: Clip, segments: readonly (TimeRange & { heard: string })[]): Clip[] {
  const heard = new Set(segments.flatMap((segment) => soundsOf(segment, clip)));
  const runs: TimeRange[][] = [[]];
  for (const sound of clip.sounds) {
    if (heard.has(sound)) runs.push([]);
    else runs.at(-1)?.push(sound);
  }
  return runs
    .filter((run) => run.length < clip.sounds.length)
    .filter((run) => lengthOf(run) >= SHORTEST_SKIP_MS)
    .map(clipOf)
    .map(({ fromMs, toMs, sounds }) => ({
      fromMs: Math.max(clip.fromMs, fromMs - SHORTEST_GAP_MS),
      toMs: Math.min(clip.toMs, toMs + SHORTEST_GAP_MS),
      sounds,
    }));
}

function soundsIn(levels: readonly number[]): TimeRange[] {
  const block = NOISE.blockMs / FRAME_MS;
  const noises = Array.from({ length: Math.ceil(levels.length / block) }, (_, index) => {
    const sorted = levels.slice(index * block, (index + 1) * block).sort((a, b) => a - b);
    return sorted[Math.floor(sorted.length * NOISE.share)] as number;
  });
  const thresholds = noises.map((_, index) => {
    const noise = Math.min(...noises.slice(Math.max(0, index - 1), index + 2));
    return Math.min(ALWAYS_SOUND_DB, Math.max(NEVER_SOUND_DB, noise + ABOVE_NOISE_DB));
  });
  const sounds: TimeRange[] = [];
  levels.forEach((level, frame) => {
    if (level <= (thresholds[Math.floor(frame / block)] as number)) return;
    const [fromMs, toMs, last] = [frame * FRAME_MS, (frame + 1) * FRAME_MS, sounds.at(-1)];
    if (last && fromMs - last.toMs < SHORTEST_GAP_MS) last.toMs = toMs;
    else sounds.push({ fromMs, toMs });
  });
  return sounds.filter(({ fromMs, toMs }) => toMs - fromMs >= SHORTEST_SOUND_MS);
}

/** On a loud line, or over music, there are no gaps. Each part then ends at the quietest point of its last third. */
function splitIfLong({ fromMs, toMs }: TimeRange, levels: readonly number[]): TimeRange[] {
  const loudnessAround = (ms: number) =>
    levels.slice(ms / FRAME_MS - 5, ms / FRAME_MS + 5).reduce((sum, level) => sum + level);
  const parts: TimeRange[] = [];
  while (toMs - fromMs > LONGEST_SPEECH_MS) {
    let cutMs = fromMs + LONGEST_SPEECH_MS;
    for (let ms = cutMs; ms > fromMs + (LONGEST_SPEECH_MS * 2) / 3; ms -= FRAME_MS)
      if (loudnessAround(ms) < loudnessAround(cutMs)) cutMs = ms;
    parts.push({ fromMs, toMs: cutMs });
    fromMs = cutMs;
  }
  return [...parts, { fromMs, toMs }];
}

/**
 * The index of the sound that ends the clip which `first` begins. A clip that cannot run on to a long silence ends
 * at its last gap that is too long for a reading, or else at the widest gap of its second half.
 */
function lastOfClip(sounds: TimeRange[], first: number): number {
  const { fromMs } = sounds[first] as TimeRange;
  const ends: { index: number; lengthMs: number; gapMs: number }[] = [];
  for (let index = first; ; index++) {
    const { toMs } = sounds[index] as TimeRange;
    if (toMs - fromMs > LONGEST_SPEECH_MS) break;
    const gapMs = (sounds[index + 1]?.fromMs ?? Infinity) - toMs;
    if (gapMs > LONGEST_SILENCE_MS) return index;
    ends.push({ index, lengthMs: toMs - fromMs, gapMs });
  }
  const late = ends.filter(({ lengthMs }) => lengthMs >= LONGEST_SPEECH_MS / 2);
  const end =
    ends.findLast(({ gapMs }) => gapMs > READING_GAP_MS) ??
    (late.length > 0 ? late : ends).reduce((widest, end) => (end.gapMs >= widest.gapMs ? end : widest));
  return end.index;
}
