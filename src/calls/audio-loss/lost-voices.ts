import { NOTICEABLE_MS, PACKET_MS, seconds, sum, without } from '../model/intervals.js';
import type { Clip } from '../pause/edit-list.js';
import { type Leg, legsOf, wasAnswered } from '../model/legs.js';
import type { Side } from '../live/ports.js';
import { type CallRecord, factsOf } from '../model/record.js';
import { type Interval, pausesOf } from '../pause/timeline.js';
import { isLocal } from '../live/topology.js';
import { skippedHolds } from '../model/holds.js';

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
  const pausedMs =
    sum(pausesOf(record).map((pause) => pause.durationMs)) +
    sum(skippedHolds(record).map(({ from, to }) => to - from));
  const recordedMs = sum(clips.map((clip) => clip.durationMs));

  return SIDES.flatMap(({ party, side, count }) => {
    const sentMs = sum(hangups.map((hangup) => hangup[count] ?? 0)) * PACKET_MS - pausedMs;
    const audibleMs = recordedMs - sum(clips.map((clip) => clip[side]?.digitalSilenceMs ?? 0));
    const silences = doubtfulSilences(record, clips, side);
    const unexplained = without(silences, side === 'right' ? ringing(legs) : []);
    const lostMs = Math.max(
      Math.min(Math.min(sentMs, recordedMs) - audibleMs, noticeableMs(unexplained)),
      side === 'right' ? noticeableMs(lostUnwatched(record, legs, silences)) : 0,
    );
    return lostMs >= NOTICEABLE_MS
      ? `the ${party} party sent RTP, but ${seconds(lostMs)} of it is digital silence`
      : [];
  });
}

const watchedFrom = (record: CallRecord) => factsOf(record, 'watched')[0]?.at ?? Infinity;

const noticeableMs = (silences: Interval[]) =>
  sum(silences.map(({ from, to }) => (to - from >= NOTICEABLE_MS ? to - from : 0)));

type Silence = Interval & { reachesEnd: boolean };

/**
 * The recorded leg's counts can miss a loss: a Local channel has none, and a pause may have carried no packets. So while
 * the app was down, it is enough that somebody who sent RTP was there. Ringback that was answered ends in a voice.
 */
function lostUnwatched(record: CallRecord, legs: Leg[], silences: Silence[]): Interval[] {
  const ALWAYS = { from: 0, to: Infinity };
  const present = legs.flatMap(({ role, channel, startedAt, hangup }) => {
    if (role === 'outside') return isLocal(channel) ? ALWAYS : [];
    return hangup?.packetsIn ? { from: startedAt, to: hangup.at } : [];
  });
  const excused = [{ from: watchedFrom(record), to: Infinity }, ...without([ALWAYS], present)];
  const unanswered = legs.filter((leg) => !wasAnswered(leg));
  return silences.flatMap((silence) =>
    without([silence], [...excused, ...ringing(silence.reachesEnd ? unanswered : legs)]),
  );
}

function doubtfulSilences(record: CallRecord, clips: readonly MeasuredClip[], side: Side): Silence[] {
  const watchedSince = watchedFrom(record);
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
      const reachesEnd = toMs >= clip.durationMs - 1;
      // Nothing is written while no audio flows, so each end of a clip is a better guide to what is near it.
      const shift = reachesEnd && clip.time ? Math.max(start, clip.time.to - clip.durationMs) : start;
      const silence = { from: shift + fromMs, to: shift + toMs, reachesEnd };
      // The app cuts for a side only if no other recorder is in the way, so zeros after that are real.
      const hasOutlastedCut = fromMs === 0 && cutFor(clip) === side;
      if (hasOutlastedCut && silence.from >= watchedSince) return [];
      if (reachesEnd && cutFor(next) === side) return beginsSilent(next) ? [] : silence;
      if (silence.from < watchedSince) return silence;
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
