import type { TimeRange, Waveform } from '../data/types.js';

export type Side = 'left' | 'right';

/** A peak of -50 dBFS, which is 40 dB below that of usual speech. A level is the square root of a peak. */
const LOUDEST_SILENCE = Math.sqrt(10 ** (-50 / 20));
/** In a recording that is faint throughout, silence is also this far below its loudest sound: 30 dB. */
const BELOW_LOUDEST = Math.sqrt(10 ** (-30 / 20));
/** Kept at each end, for the faint edges of a word and for a seek that is a frame out. */
const MARGIN_MS = 500;
const SHORTEST_SKIP_MS = 1000;

/** What can be skipped, when both sides are heard or only this one. */
export function silencesOf(waveform: Waveform, durationMs: number, side?: Side): TimeRange[] {
  const lanes = (side ? [waveform[side]] : [waveform.left, waveform.right]).map((levels) => {
    const loudest = levels.reduce((most, level) => Math.max(most, level), 0);
    return { levels, limit: Math.min(waveform.top * LOUDEST_SILENCE, loudest * BELOW_LOUDEST) };
  });
  const columns = waveform.left.length;
  const msAt = (column: number) => (column * durationMs) / columns;
  const silences: TimeRange[] = [];
  for (let column = 0, first = 0; column <= columns; column++) {
    if (lanes.every(({ levels, limit }) => (levels[column] ?? Infinity) <= limit)) continue;
    const [fromMs, toMs] = [msAt(first) + MARGIN_MS, msAt(column) - MARGIN_MS];
    if (toMs - fromMs >= SHORTEST_SKIP_MS) silences.push({ fromMs, toMs });
    first = column + 1;
  }
  return silences;
}
