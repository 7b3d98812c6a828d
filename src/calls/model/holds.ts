import type { Interval } from './intervals.js';
import { type CallRecord, factsOf } from './record.js';

/** The times on telephone hold. `to` is Infinity while one lasts, and for good if the app did not see its end. */
export function holdsOf(record: CallRecord): (Interval & { isSkipped: boolean })[] {
  const ends = factsOf(record, 'unheld');
  return factsOf(record, 'held').map(({ since }) => {
    const end = ends.find((each) => each.since === since);
    return { from: since, to: end?.at ?? Infinity, isSkipped: end?.isSkipped ?? false };
  });
}

/** Where a moment falls in the MP3, or undefined if after all its clips. A clip's end is the better guide, since its recorder may have waited for an answer. */
export function offsetOf(
  at: number,
  clips: { time?: Interval; offsetMs: number; durationMs: number }[],
): number | undefined {
  const clip = clips.find(({ time }) => time && at <= time.to);
  return clip && Math.round(clip.offsetMs + Math.max(0, clip.durationMs - ((clip.time?.to ?? at) - at)));
}
