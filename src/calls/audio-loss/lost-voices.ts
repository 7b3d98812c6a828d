import { SIDES, type Side, isLocal } from '../model/channels.js';
import {
  type Interval,
  NOTICEABLE_MS,
  PACKET_MS,
  SEGMENT_GAP_MS,
  lengthOf,
  seconds,
  sum,
  without,
} from '../model/intervals.js';
import { type Leg, wasAnswered, watchedSince } from '../model/legs.js';
import { type CallRecord, factsOf, isRequested } from '../model/record.js';
import { type MeasuredClip, PARTIES, audibleMs, carriedMs } from './voices.js';

/** A new recorder may begin with a few packets of padding. */
const PADDING_MS = 100;

/**
 * Finds the voices that an Asterisk with the lost-voice fault recorded as zeros although their RTP flowed. Ringback and
 * a muted phone are zeros too. They are told apart by how they end: a lost voice comes back only with a new recorder or
 * a new stream, and while the app watches, every new stream gets a new recorder.
 */
export function lostVoices(
  record: CallRecord,
  legs: Leg[],
  leftOut: Interval[],
  clips: readonly MeasuredClip[],
): string[] {
  if (factsOf(record, 'call')[0]?.build?.losesVoices === false) return [];
  const recordedMs = sum(clips.map((clip) => clip.durationMs));

  return SIDES.flatMap((side) => {
    const unexplained = (silences: Silence[]) => without(silences, side === 'right' ? ringing(legs) : []);
    const silences = doubtfulSilences(record, clips, side);
    const heardMs = audibleMs(clips, side);
    const unheardMs = Math.min(carriedMs(legs, leftOut, side), recordedMs) - heardMs;
    // With the app down, the outside party's count excuses no silence that lasts, since a new stream begins it again.
    const watchedFrom = watchedSince(record, legs);
    // Nor does it excuse any other, if more was heard than it has counted: it has then been begun again.
    const countedMs = carriedMs(legs, [], side);
    const isRecounted = countedMs > 0 && heardMs > countedMs + PADDING_MS;
    const lasting = without(
      silences.filter(
        ({ to, reachesEnd, beginsClip }) => (reachesEnd || to > watchedFrom || isRecounted) && !beginsClip,
      ),
      [{ from: watchedFrom, to: Infinity }],
    );
    const isIncurable = factsOf(record, 'dropped').some((fact) => fact.side === side);
    const cured = unexplained(silences.filter(({ wasCured }) => wasCured));
    const lostMs = Math.max(
      Math.min(unheardMs, noticeableMs(unexplained(silences))),
      // The app has seen the RTP of these flow. The leg's count may not show it, since a new stream begins it again.
      lengthOf(cured.filter(({ from, to }) => to - from > SEGMENT_GAP_MS)),
      isIncurable ? noticeableMs(unexplained(silencesOf(clips, side))) : 0,
      noticeableMs(side === 'right' ? lostUnwatched(record, legs, silences) : lasting),
    );
    if (lostMs < NOTICEABLE_MS) return [];
    const cause = isIncurable
      ? ', because of an audiohook such as VOLUME: "callreel doctor" names those in the dialplan'
      : '';
    return `the ${PARTIES[side]} party sent RTP, but ${seconds(lostMs)} of it is digital silence${cause}`;
  });
}

const noticeableMs = (silences: Interval[]) =>
  sum(silences.map(({ from, to }) => (to - from >= NOTICEABLE_MS ? to - from : 0)));

interface Silence extends Interval {
  clipIndex: number;
  beginsClip: boolean;
  reachesEnd: boolean;
  /** The app made a rollover for it, and the voice came back at once. */
  wasCured?: boolean;
}

/**
 * The recorded leg's counts can miss a loss: a Local channel has none, and a pause may have carried no packets. So while
 * the app was down, it is enough that somebody who sent RTP was there. Ringback that was answered ends in a voice.
 */
function lostUnwatched(record: CallRecord, legs: Leg[], silences: Silence[]): Interval[] {
  const ALWAYS = { from: 0, to: Infinity };
  const present = legs.flatMap(({ role, channel, startedAt, hangup }) => {
    if (role === 'outside') return isLocal(channel) ? ALWAYS : [];
    // A Local channel has no count, and whoever is behind it may have run no routine.
    return hangup?.packetsIn || (hangup?.wasUp && isLocal(channel)) ? { from: startedAt, to: hangup.at } : [];
  });
  const joined = factsOf(record, 'joined').map(({ at }) => ({ from: at, to: Infinity }));
  const excused = [
    { from: watchedSince(record, legs), to: Infinity },
    ...without([ALWAYS], [...present, ...joined, ...pickedUp(legs)]),
  ];
  const unanswered = legs.filter((leg) => !wasAnswered(leg));
  return silences.flatMap((silence) =>
    without([silence], [...excused, ...ringing(silence.reachesEnd ? unanswered : legs)]),
  );
}

/** Whoever picks up a ringing leg runs no routine. The leg ends unwanted, though no other has answered. */
function pickedUp(legs: Leg[]): Interval[] {
  return legs.flatMap((leg) => {
    if (!leg.hangup?.unwanted || wasAnswered(leg)) return [];
    const from = leg.hangup.at;
    const isUp = (other: Leg) => other.startedAt <= from && (other.endedAt ?? Infinity) > from;
    if (legs.some((other) => other.dialled && other.role !== 'outside' && wasAnswered(other) && isUp(other)))
      return [];
    return { from, to: Math.min(...legs.map(({ startedAt }) => (startedAt > from ? startedAt : Infinity))) };
  });
}

function silencesOf(clips: readonly MeasuredClip[], side: Side): Silence[] {
  return clips.flatMap((clip, clipIndex) =>
    (clip[side]?.silences ?? []).map(({ fromMs, toMs }) => {
      const [start, reachesEnd] = [clip.time?.from ?? 0, toMs >= clip.durationMs - 1];
      // Nothing is written while no audio flows, so each end of a clip is a better guide to what is near it.
      const shift = reachesEnd && clip.time ? Math.max(start, clip.time.to - clip.durationMs) : start;
      return { from: shift + fromMs, to: shift + toMs, clipIndex, beginsClip: fromMs === 0, reachesEnd };
    }),
  );
}

function doubtfulSilences(record: CallRecord, clips: readonly MeasuredClip[], side: Side): Silence[] {
  const watchedFrom = watchedSince(record);
  /** The side for which the app began this clip, which is empty if it did so for an event that came on time. */
  const begunFor = (clip?: MeasuredClip) => {
    const step = record.steps[(clip?.step ?? 0) - 1];
    return step?.leg && !isRequested(step) && step.source !== 'start' ? step.actor : undefined;
  };
  const beginsSilent = (clip?: MeasuredClip) =>
    clip?.[side]?.silences.some(({ fromMs, toMs }) => fromMs === 0 && toMs > PADDING_MS) ?? false;

  /** The clip whose first zeros are known to be real. */
  let realAt = -1;
  return silencesOf(clips, side).flatMap((silence) => {
    const { clipIndex, beginsClip, reachesEnd } = silence;
    const [clip, next] = [clips[clipIndex], clips[clipIndex + 1]];
    // A probe has looked at these zeros, and would have said if they were not real.
    if (beginsClip && (begunFor(clip) === side || realAt === clipIndex) && silence.from >= watchedFrom) {
      realAt = reachesEnd ? clipIndex + 1 : -1;
      return [];
    }
    const endedFor = reachesEnd ? begunFor(next) : undefined;
    if ((endedFor === side || endedFor === 'both') && !beginsSilent(next))
      return { ...silence, wasCured: true };
    if (endedFor === side) return [];
    if (silence.from < watchedFrom) return silence;
    if (!reachesEnd) return [];
    // An event on time ends ringback, which only the outside party hears, and which begins with a sound.
    const endsWithEvent = endedFor === '' && record.steps[(next?.step ?? 0) - 1]?.source === 'rollover';
    return !endsWithEvent || side === 'left' || beginsClip ? silence : [];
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
