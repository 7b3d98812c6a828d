import type { Clip } from '../pause/edit-list.js';
import { type Leg, carryingLegs, legsOf, wasAnswered } from '../model/legs.js';
import { type MeasuredClip, lostVoices } from './lost-voices.js';
import { type CallRecord, factsOf } from '../model/record.js';
import { type Interval, coversOf, isOpen, pausesOf, stopOf } from '../pause/timeline.js';
import { NOTICEABLE_MS, PACKET_MS, seconds, sum, without } from '../model/intervals.js';
import { skippedHolds } from '../model/holds.js';

/** What a resume or a cut may take. */
const HANDOVER_MS = 300;

/** Why a second or more of the conversation may be missing from the MP3, or null. */
export function suspicion(record: CallRecord, clips: readonly MeasuredClip[]): string | null {
  const legs = legsOf(record);
  const recorded = legs.filter((leg) => leg.role === 'outside' && wasAnswered(leg));
  const origin = legs[0]?.hangup;
  if (origin?.wasUp && (origin.talkMs ?? 0) >= NOTICEABLE_MS && recorded.length === 0) {
    return 'the call was answered on a leg that did not run callreel-leg, so nothing recorded it';
  }

  // With serve down, only the hangup handler would have told of the answer.
  const mayHaveAnswered = (leg: Leg) => wasAnswered(leg) || (leg.role === 'outside' && recorded.length === 0);
  const isInterrupted = carryingLegs(record, legs).some((leg) => !leg.hangup && mayHaveAnswered(leg));
  const isGuessed = factsOf(record, 'guessed').length > 0 || coversOf(record).some(isOpen);
  const findings = [
    ...missingTime(record, recorded, clips),
    ...lostVoices(record, clips),
    isInterrupted && 'Asterisk stopped during the call, so up to 2 s at the end may be missing',
    isGuessed &&
      'serve was down while the call shared a pause or was muted, so more may have been left out than was paused',
    record.steps.some((step) => step.unreadable) &&
      'the spool could not be written, so audio or a resume may be missing',
  ];
  return findings.filter(Boolean).join('; ') || null;
}

/** Compares the time for which the call was answered and not paused with the recorders that ran, and their audio. */
function missingTime(record: CallRecord, recorded: Leg[], clips: readonly MeasuredClip[]): string[] {
  const times = clips.flatMap(({ time }: Partial<Clip>) => time ?? []);
  // A job that an earlier release queued does not say when its recorders ran.
  if (times.length < clips.length) return [];
  const paused: Interval[] = [
    ...pausesOf(record).map(({ startedAt, endedAt }) => ({ from: startedAt, to: endedAt ?? Infinity })),
    ...skippedHolds(record),
    { from: stopOf(record)?.at ?? Infinity, to: Infinity },
  ];
  const answered = recorded.map((leg) => ({ from: leg.answeredAt ?? leg.startedAt, to: leg.endedAt ?? 0 }));
  const due = without(answered, paused);
  const lengthOf = (intervals: Interval[]) => sum(intervals.map(({ from, to }) => to - from));

  const gaps = without(due, times);
  const unrecordedMs = lengthOf(gaps.filter(({ from, to }) => to - from > HANDOVER_MS));
  // While neither side sends audio there is nothing to write, so only RTP shows how much there was.
  const sentMs = sum(recorded.map((leg) => audioMs(leg))) - (lengthOf(answered) - lengthOf(due));
  const expectedMs = Math.min(lengthOf(due), sentMs) - lengthOf(gaps);
  const shortMs = expectedMs - sum(clips.map(({ durationMs }) => durationMs));
  const unwrittenMs = shortMs > HANDOVER_MS * clips.length ? shortMs : 0;

  if (unrecordedMs + unwrittenMs < NOTICEABLE_MS) return [];
  return [
    unrecordedMs > 0 &&
      `no recorder ran for part of the call, so up to ${seconds(unrecordedMs)} may be missing`,
    unwrittenMs > 0 &&
      `${seconds(unwrittenMs)} of audio is missing: the spool was full, Asterisk was overloaded or cannot translate the codec, or it lay too near a pause`,
  ].filter((finding) => finding !== false);
}

/** For how long a leg carried audio. One with no RTP counts is taken to have carried it from its answer on. */
function audioMs({ hangup, answeredAt }: Leg): number {
  const packets = Math.max(hangup?.packetsIn ?? -1, hangup?.packetsOut ?? -1);
  if (packets >= 0) return packets * PACKET_MS;
  return answeredAt !== null && hangup ? hangup.at - answeredAt : 0;
}
