import { SIDES } from '../model/channels.js';
import { type Interval, NOTICEABLE_MS, seconds, sum } from '../model/intervals.js';
import { type Leg, wasAnswered } from '../model/legs.js';
import { type CallRecord, factsOf } from '../model/record.js';
import { type MeasuredClip, PARTIES, audibleMs, carriedMs } from './voices.js';

/** Packets that come 100 ms apart give more jitter than `uneven`. More than `absurd` is a jump in the timestamps. */
const JITTER_MS = { uneven: 20, absurd: 1000 };
/** Speech does not leave this much in gaps that outweigh the sound between them. */
const SURELY_CHOPPED_MS = 600;
/** The coarseness of the clock makes a file look up to a third of this too long. */
const SURELY_PADDED_MS = 100;

const jitterOf = ({ hangup }: Leg) =>
  [hangup?.worstJitterMs ?? Infinity].filter((ms) => ms < JITTER_MS.absurd);

/**
 * Finds the voices of which Asterisk threw pieces away. It empties a recorder's buffers whenever one side's packets are
 * over 100 ms apart, on every build. Keys and a noise gate leave short gaps too, so the sender's jitter must agree.
 * Where there is no such figure, as on a Local channel, the shape of the gaps decides.
 */
export function choppedVoices(
  record: CallRecord,
  legs: Leg[],
  leftOut: Interval[],
  clips: readonly MeasuredClip[],
): string[] {
  const recordedMs = sum(clips.map(({ durationMs }) => durationMs));
  // Padding that made a file longer than the clock has replaced nothing.
  const paddingMs = sum(
    clips.map(({ durationMs, time }) => (time ? Math.max(0, durationMs - (time.to - time.from)) : 0)),
  );
  // The builds that lose voices pad each bunch that they keep, so the worst loss has the least padding. Keys have none.
  const mayBeBunches = paddingMs >= SURELY_PADDED_MS || !factsOf(record, 'call')[0]?.build?.losesVoices;

  return SIDES.flatMap((side) => {
    const audible = audibleMs(clips, side);
    const silences = clips.flatMap((clip) => clip[side]?.silences ?? []);
    const gapsMs = recordedMs - audible - sum(silences.map(({ fromMs, toMs }) => toMs - fromMs));

    const senders = legs.filter(({ role }) => (role === 'outside') === (side === 'left'));
    const jitters = senders.flatMap(jitterOf);
    // One leg's figure says nothing of the leg that took its place.
    const isUnmeasured =
      jitters.length === 0 ||
      senders.some((leg) => leg.role === 'outside' && wasAnswered(leg) && jitterOf(leg).length === 0);
    const isUneven = jitters.some((ms) => ms >= JITTER_MS.uneven);
    const isChopped = sum(clips.map((clip) => clip[side]?.choppedMs ?? 0)) >= SURELY_CHOPPED_MS;
    const lostMs = Math.max(
      isUneven ? Math.min(gapsMs, carriedMs(legs, leftOut, side) - audible) : 0,
      isChopped && (isUneven || (isUnmeasured && mayBeBunches)) ? gapsMs - paddingMs : 0,
    );
    return lostMs >= NOTICEABLE_MS
      ? `the ${PARTIES[side]} party's RTP came in bunches, and Asterisk dropped ${seconds(lostMs)} of it from the recording`
      : [];
  });
}
