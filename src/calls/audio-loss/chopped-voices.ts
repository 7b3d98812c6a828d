import { SIDES } from '../model/channels.js';
import { type Interval, NOTICEABLE_MS, lengthOf, seconds, sum } from '../model/intervals.js';
import type { Leg } from '../model/legs.js';
import { type MeasuredClip, PARTIES, audibleMs, carriedMs } from './voices.js';

/** Packets that come 100 ms apart give more jitter than this. */
const UNEVEN_JITTER_MS = 20;
/** More than this comes from a jump in the timestamps, and tells nothing. */
const ABSURD_JITTER_MS = 1000;

/**
 * Finds the voices of which Asterisk threw pieces away. It empties a recorder's buffers whenever one side's packets are
 * over 100 ms apart, on every build. Keys and a noise gate leave short gaps too, so the leg's jitter must agree.
 * Where there is no such figure, only gaps that outweigh the sound between them count.
 */
export function choppedVoices(legs: Leg[], leftOut: Interval[], clips: readonly MeasuredClip[]): string[] {
  const recordedMs = sum(clips.map(({ durationMs }) => durationMs));
  const paddingMs = Math.max(0, recordedMs - lengthOf(clips.flatMap(({ time }) => time ?? [])));
  return SIDES.flatMap((side) => {
    const audible = audibleMs(clips, side);
    const silences = clips.flatMap((clip) => clip[side]?.silences ?? []);
    const gapsMs = recordedMs - audible - sum(silences.map(({ fromMs, toMs }) => toMs - fromMs));
    const choppedMs = sum(clips.map((clip) => clip[side]?.choppedMs ?? 0));

    const senders = legs.filter(({ role }) => (role === 'outside') === (side === 'left'));
    const jitters = senders
      .flatMap(({ hangup }) => hangup?.worstJitterMs ?? [])
      .filter((ms) => ms < ABSURD_JITTER_MS);
    const carried = carriedMs(legs, leftOut, side);
    const isMeasured = jitters.length > 0 && carried > 0;
    const isUneven = jitters.some((ms) => ms >= UNEVEN_JITTER_MS);
    // Padding that made the file longer replaced nothing, but it is never more than half of such gaps.
    const lostMs = !isMeasured
      ? Math.max(choppedMs - paddingMs, choppedMs / 2)
      : isUneven
        ? Math.min(gapsMs, carried - audible)
        : 0;
    return lostMs >= NOTICEABLE_MS
      ? `the ${PARTIES[side]} party's RTP came in bunches, and Asterisk dropped ${seconds(lostMs)} of it from the recording`
      : [];
  });
}
