import {
  type Interval,
  NOTICEABLE_MS,
  PACKET_MS,
  SEGMENT_GAP_MS,
  lengthOf,
  seconds,
  sum,
  union,
  without,
} from '../model/intervals.js';
import { coverageOf } from '../model/coverage.js';
import { type Leg, interruptedLegs, legsOf, wasAnswered, watchedSince } from '../model/legs.js';
import { type CallRecord, factsOf } from '../model/record.js';
import { leftOutOf, timelineOf } from '../pause/timeline.js';
import { choppedVoices } from './chopped-voices.js';
import { lostVoices } from './lost-voices.js';
import type { MeasuredClip } from './voices.js';

/** Why a second or more of the conversation may be missing from the MP3, or null. */
export function suspicion(record: CallRecord, clips: readonly MeasuredClip[]): string | null {
  const legs = legsOf(record);
  const recorded = legs.filter((leg) => leg.role === 'outside' && wasAnswered(leg));
  if (coverageOf(record, legs).missed && recorded.length === 0)
    return 'the call was answered on a leg that did not run callreel-leg, so nothing recorded it';

  // With serve down, only the hangup handler would have told of the answer.
  const mayHaveAnswered = (leg: Leg) => wasAnswered(leg) || (leg.role === 'outside' && recorded.length === 0);
  const isInterrupted = interruptedLegs(record, legs).some(mayHaveAnswered);
  const timeline = timelineOf(record, legs);
  const leftOut = leftOutOf(timeline);
  const isGuessed = factsOf(record, 'guessed').length > 0 || timeline.status.covers.length > 0;
  const findings = [
    ...missingTime(record, recorded, leftOut, clips),
    ...lostVoices(record, legs, leftOut, clips),
    ...choppedVoices(record, legs, leftOut, clips),
    talkedOn(record, legs, timeline.endedAt) &&
      'the outside party may have moved to a new channel while serve was down, and nothing recorded the rest',
    isInterrupted && 'Asterisk stopped during the call, so up to 2 s at the end may be missing',
    isGuessed &&
      'serve was down while the call shared a pause or was muted, so more may have been left out than was paused',
    record.steps.some((step) => step.unreadable) &&
      'the spool could not be written, so audio or a resume may be missing',
  ];
  return findings.filter(Boolean).join('; ') || null;
}

/** Compares the time for which the call was answered and not paused with the recorders that ran, and their audio. */
function missingTime(
  record: CallRecord,
  recorded: Leg[],
  leftOut: Interval[],
  clips: readonly MeasuredClip[],
): string[] {
  const times = clips.flatMap(({ time }) => time ?? []);
  // A job that an earlier release queued does not say when its recorders ran.
  if (times.length < clips.length) return [];
  const answered = union(
    recorded.map((leg) => ({ from: leg.answeredAt ?? leg.startedAt, to: leg.endedAt ?? 0 })),
  );
  const due = without(answered, leftOut);

  const gaps = without(due, times);
  const unrecordedMs = lengthOf(gaps.filter(({ from, to }) => to - from > SEGMENT_GAP_MS));
  // While neither side sends audio there is nothing to write, so only RTP shows how much there was.
  const sentMs = sum(recorded.map((leg) => audioMs(leg))) - (lengthOf(answered) - lengthOf(due));
  const expectedMs = Math.min(lengthOf(due), sentMs) - lengthOf(gaps);
  const shortMs = expectedMs - sum(clips.map(({ durationMs }) => durationMs));
  const unwrittenMs = shortMs > SEGMENT_GAP_MS * clips.length ? shortMs : 0;

  if (unrecordedMs + unwrittenMs < NOTICEABLE_MS) return [];
  // Only the causes that this call can have had.
  const causes = [
    clips.some(({ fromMs, toMs }) => fromMs !== undefined || toMs !== undefined) &&
      leftOut.length > 0 &&
      'it lay too near a pause',
    factsOf(record, 'call')[0]?.build?.losesVoices && 'Asterisk dropped the only voice that was being sent',
    clips.some(({ durationMs }) => durationMs === 0) && 'Asterisk cannot translate the codec',
    'Asterisk was overloaded, or the spool was full',
  ].filter(Boolean);
  return [
    unrecordedMs > 0 &&
      `no recorder ran for part of the call, so up to ${seconds(unrecordedMs)} may be missing`,
    unwrittenMs > 0 && `${seconds(unwrittenMs)} of audio is missing: ${causes.join(', or ')}`,
  ].filter((finding) => finding !== false);
}

/** Whether the recorded leg was replaced, by an INVITE with Replaces, with no app there to follow it. */
function talkedOn(record: CallRecord, legs: Leg[], endedAt: number): boolean {
  const last = legs.find((leg) => leg.role === 'outside' && leg.endedAt === endedAt);
  return Boolean(last?.hangup?.wasReplaced) && watchedSince(record, legs) === Infinity;
}

/** For how long a leg carried audio. One with no RTP counts is taken to have carried it from its answer on. */
function audioMs({ hangup, answeredAt }: Leg): number {
  const packets = Math.max(hangup?.packetsIn ?? -1, hangup?.packetsOut ?? -1);
  if (packets >= 0) return packets * PACKET_MS;
  return answeredAt !== null && hangup ? hangup.at - answeredAt : 0;
}
