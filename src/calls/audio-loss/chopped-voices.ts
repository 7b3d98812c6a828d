import { SIDES } from '../model/channels.js';
import { type Interval, NOTICEABLE_MS, seconds, sum } from '../model/intervals.js';
import type { Leg } from '../model/legs.js';
import { type MeasuredClip, PARTIES, audibleMs, carriedMs } from './voices.js';

/** Packets that come 100 ms apart give more jitter than this. */
const UNEVEN_JITTER_MS = 20;
/** With no jitter figure, only this share of short gaps is more than keys and the pauses between words would leave. */
const CHOPPED_SHARE = 0.3;

/**
 * Finds the voices of which Asterisk threw pieces away. It empties a recorder's buffers whenever one side's packets are
 * over 100 ms apart, on every build. Keys and a noise gate leave short gaps too, so the leg's jitter must agree.
 */
export function choppedVoices(legs: Leg[], leftOut: Interval[], clips: readonly MeasuredClip[]): string[] {
  const recordedMs = sum(clips.map(({ durationMs }) => durationMs));
  return SIDES.flatMap((side) => {
    const audible = audibleMs(clips, side);
    const silences = clips.flatMap((clip) => clip[side]?.silences ?? []);
    const gapsMs = recordedMs - audible - sum(silences.map(({ fromMs, toMs }) => toMs - fromMs));
    const lostMs = Math.min(gapsMs, carriedMs(legs, leftOut, side) - audible);

    const senders = legs.filter(({ role }) => (role === 'outside') === (side === 'left'));
    const jitters = senders.flatMap(({ hangup }) => hangup?.worstJitterMs ?? []);
    const isUneven = jitters.length > 0 ? Math.max(...jitters) >= UNEVEN_JITTER_MS : gapsMs > CHOPPED_SHARE * recordedMs;
    return isUneven && lostMs >= NOTICEABLE_MS
      ? `the ${PARTIES[side]} party's RTP came in bunches, and Asterisk dropped ${seconds(lostMs)} of it from the recording`
      : [];
  });
}
