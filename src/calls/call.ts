import { type Attempt, attemptOf, isoTime } from './attempt.js';
import { type Leg, carryingLegs, endOf, legsOf } from './legs.js';
import { type Media, mediaOf } from './media.js';
import { type CallRecord, type Direction, type PauseSource, factsOf } from './record.js';
import { confirmedState, pausesOf } from './timeline.js';

/** A call as the API shows it. */
export interface Call {
  id: string;
  direction: Direction;
  state: 'live' | 'ended';
  from: { number: string; name: string };
  to: { number: string };
  startedAt: string;
  answeredAt: string | null;
  endedAt: string | null;
  /** Of the leg that began the call. */
  media: Media | null;
  attempts: Attempt[];
  recording: Recording;
}

export const RECORDING_STATES = [
  'recording',
  'paused',
  'stopped',
  'merging',
  'ready',
  'absent',
  'failed',
  'deleted',
] as const;

/**
 *   recording <-> paused                       ready
 *        \         /       hangup            /
 *          stopped      ----------> merging  --  absent
 *                                      ^     \
 *                                      +------ failed
 */
export interface Recording {
  state: (typeof RECORDING_STATES)[number];
  durationMs: number | null;
  sha256: string | null;
  pauses: Pause[];
  /** Asterisk died during the call, and the recording holds what had reached the disk. */
  interrupted: boolean;
  /** Why a voice may be missing, or null. */
  suspect: string | null;
  /** Why the last merge failed, or null. */
  failure: string | null;
}

export interface Pause {
  startedAt: string;
  endedAt: string | null;
  /** Where the pause falls in the MP3, once there is one. */
  offsetMs: number | null;
  source: PauseSource;
  actor: string;
}

/** The call as far as the PBX knows it: what the merge finds out is left empty. */
export function describeCall(record: CallRecord): Call {
  const [start] = factsOf(record, 'call');
  const legs = legsOf(record);
  const endedAt = endOf(legs);
  return {
    id: record.id,
    direction: start?.direction ?? (legs.some(isDialledOutside) ? 'outbound' : 'inbound'),
    state: endedAt === null ? 'live' : 'ended',
    from: { number: start?.fromNumber ?? '', name: start?.fromName ?? '' },
    to: { number: start?.toNumber ?? '' },
    startedAt: isoTime(start?.at ?? legs[0]?.startedAt ?? record.steps[0]?.at ?? 0),
    answeredAt: isoTime(answerTime(legs)),
    endedAt: isoTime(endedAt),
    media: mediaOf(legs.find((leg) => !leg.dialled)?.hangup),
    attempts: legs.flatMap((leg) => (leg.dialled && attemptOf(leg)) || []),
    recording: {
      state: endedAt === null ? confirmedState(record) : 'merging',
      durationMs: null,
      sha256: null,
      pauses: pausesOf(record).map(({ startedAt, endedAt, source, actor }) => ({
        startedAt: isoTime(startedAt),
        endedAt: isoTime(endedAt),
        offsetMs: null,
        source,
        actor,
      })),
      interrupted: carryingLegs(legs).some((leg) => leg.endedAt !== null && !leg.hangup),
      suspect: null,
      failure: null,
    },
  };
}

const isDialledOutside = (leg: Leg) => leg.dialled && leg.role === 'outside';

/** When the outside party's leg came up. With no controller to see it, hangup handlers give the best bound. */
function answerTime(legs: Leg[]): number | null {
  const outside = legs.find((leg) => leg.role === 'outside' && (leg.answeredAt ?? leg.hangup?.wasUp));
  if (!outside) return null;
  if (outside.answeredAt !== null) return outside.answeredAt;
  const origin = legs[0]?.hangup;
  return origin?.talkMs ? origin.at - origin.talkMs : outside.startedAt;
}
