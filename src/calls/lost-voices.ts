import { NOTICEABLE_MS, PACKET_MS, seconds, sum, without } from './intervals.js';
import type { Clip } from './edit-list.js';
import { type Leg, legsOf, wasAnswered } from './legs.js';
import type { Side } from './ports.js';
import { type CallRecord, factsOf } from './record.js';
import { type Interval, pausesOf } from './pauses.js';

interface SideLevels {
  digitalSilenceMs: number;
  /** The runs of zeros that last a second, or touch an end of the clip. */
  silences: { fromMs: number; toMs: number }[];
}

/** A clip as the merge found it. A job that an earlier release queued has only what was measured. */
export type MeasuredClip = Partial<Clip> & { durationMs: number } & Partial<Record<Side, SideLevels>>;

/** A new recorder may begin with a few packets of padding. */
const PADDING_MS = 100;

const SIDES = [
  { party: 'outside', side: 'left', count: 'packetsIn' },
  { party: 'inside', side: 'right', count: 'packetsOut' },
] as const;

/**
 * Finds the voices that an Asterisk with the lost-voice fault recorded as zeros although their RTP flowed. Ringback and
 * a muted phone are zeros too. They are told apart by how they end: a lost voice comes back only with a new recorder or
 * a new stream, and while the app watches, every new stream gets a new recorder.
 */
export function lostVoices(record: CallRecord, clips: readonly MeasuredClip[]): string[] {
  if (factsOf(record, 'call')[0]?.build?.losesVoices === false) return [];
  const legs = legsOf(record);
  const hangups = legs.flatMap((leg) => (leg.role === 'outside' && leg.hangup) || []);
  const pausedMs = sum(pausesOf(record).map((pause) => pause.durationMs));
  const recordedMs = sum(clips.map((clip) => clip.durationMs));

  return SIDES.flatMap(({ party, side, count }) => {
    const sentMs = sum(hangups.map((hangup) => hangup[count] ?? 0)) * PACKET_MS - pausedMs;
    const audibleMs = recordedMs - sum(clips.map((clip) => clip[side]?.digitalSilenceMs ?? 0));
    const unexplained = without(doubtfulSilences(record, clips, side), side === 'right' ? ringing(legs) : []);
    const lostMs = Math.min(
      Math.min(sentMs, recordedMs) - audibleMs,
      sum(unexplained.map(({ from, to }) => (to - from >= NOTICEABLE_MS ? to - from : 0))),
    );
    return lostMs >= NOTICEABLE_MS
      ? `the ${party} party sent RTP, but ${seconds(lostMs)} of it is digital silence`
      : [];
  });
}

function doubtfulSilences(record: CallRecord, clips: readonly MeasuredClip[], side: Side): Interval[] {
  const watchedFrom = factsOf(record, 'watched')[0]?.at ?? Infinity;
  const cutFor = (clip?: MeasuredClip) => {
    const step = record.steps[(clip?.step ?? 0) - 1];
    return step?.source === 'cut' && step.leg ? step.actor : undefined;
  };
  const beginsSilent = (clip?: MeasuredClip) =>
    clip?.[side]?.silences.some(({ fromMs, toMs }) => fromMs === 0 && toMs > PADDING_MS) ?? false;

  return clips.flatMap((clip, index) => {
    const next = clips[index + 1];
    const start = clip.time?.from ?? 0;
    return (clip[side]?.silences ?? []).flatMap(({ fromMs, toMs }) => {
      const silence = { from: start + fromMs, to: start + toMs };
      // The app cuts for a side only if no other recorder is in the way, so zeros after that are real.
      const hasOutlastedCut = fromMs === 0 && cutFor(clip) === side;
      if (hasOutlastedCut && silence.from >= watchedFrom) return [];
      const reachesEnd = toMs >= clip.durationMs - 1;
      if (reachesEnd && cutFor(next) === side) return beginsSilent(next) ? [] : silence;
      if (silence.from < watchedFrom) return silence;
      // A cut for an event that came on time ends ringback or a hold.
      return reachesEnd && cutFor(next) !== '' ? silence : [];
    });
  });
}

/** While a leg rings, the outside party may hear Asterisk's ringback, with zeros between the rings. */
function ringing(legs: Leg[]): Interval[] {
  return legs
    .filter((leg) => leg.dialled && leg.role !== 'outside')
    .map((leg) => {
      const end = leg.endedAt ?? Infinity;
      const packets = leg.hangup?.packetsIn ?? Infinity;
      return {
        from: leg.startedAt,
        to: leg.answeredAt ?? (wasAnswered(leg) ? end - packets * PACKET_MS : end),
      };
    });
}
