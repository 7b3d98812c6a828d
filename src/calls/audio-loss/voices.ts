import type { Side } from '../model/channels.js';
import { type Interval, PACKET_MS, clip, lengthOf, sum } from '../model/intervals.js';
import type { Leg } from '../model/legs.js';
import type { Clip } from '../pause/edit-list.js';

export interface SideLevels {
  digitalSilenceMs: number;
  /** Of the short runs of zeros that have less sound than that between them. */
  choppedMs?: number;
  /** The runs of zeros that last a second, or touch an end of the clip. */
  silences: { fromMs: number; toMs: number }[];
}

/** A clip as the merge found it. A job that a release before 0.2.0 queued may have only what was measured. */
export type MeasuredClip = Partial<Clip> & { durationMs: number } & Partial<Record<Side, SideLevels>>;

export const PARTIES = { left: 'outside', right: 'inside' };

/** At least this much of one voice passed through the recorded legs while it was to be recorded. */
export function carriedMs(legs: Leg[], leftOut: Interval[], side: Side): number {
  return sum(
    legs.map(({ role, startedAt, hangup }) => {
      const packets = hangup?.[side === 'left' ? 'packetsIn' : 'packetsOut'];
      if (role !== 'outside' || !hangup || !packets) return 0;
      return Math.max(0, packets * PACKET_MS - lengthOf(clip(leftOut, { from: startedAt, to: hangup.at })));
    }),
  );
}

export const audibleMs = (clips: readonly MeasuredClip[], side: Side) =>
  sum(clips.map((each) => each.durationMs - (each[side]?.digitalSilenceMs ?? 0)));
