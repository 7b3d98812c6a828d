import { type Attempt, attemptOf, isoTime, unreachableAttempt } from './model/attempts.js';
import type { Attributes } from './model/attributes.js';
import { coverageOf, talkedUnrecorded, trunkOf } from './model/coverage.js';
import { unreachableTargets } from './model/dial-targets.js';
import { waitingOf } from './model/waiting.js';
import { distinctTags } from './model/tags.js';
import { holdsOf } from './model/holds.js';
import { type PbxIds, agentOn, agentsOf, distinct, pbxIdsOf, queuesOf } from './model/agents.js';
import { type Leg, endOf, interruptedLegs, legsOf, wasAnswered } from './model/legs.js';
import { type Media, mediaOf } from './model/media.js';
import {
  type CallRecord,
  type DialplanLine,
  type Direction,
  type Initiator,
  type RecordingState,
  factsOf,
} from './model/record.js';
import type { Scan } from './model/scan.js';
import { endpointOf, isLocal } from './model/channels.js';
import { type ShownPause, pausesOf, stopOf, timelineOf } from './pause/timeline.js';

export type { DialplanLine };

/** A call as the API shows it. */
export interface Call {
  id: string;
  direction: Direction;
  state: 'live' | 'ended';
  from: { number: string; name: string };
  to: { number: string };
  /** Only if a number besides `to` was dialled, such as a transfer's target. */
  dialledNumbers?: string[];
  startedAt: string;
  answeredAt: string | null;
  endedAt: string | null;
  /** The endpoint that carries the outside party. */
  trunk: string | null;
  /** Inbound: from the start until an agent answered, or the caller gave up. */
  waitMs: number | null;
  /** Inbound: an agent or a queue was tried, and the caller hung up first. */
  abandoned: boolean;
  /** Of the leg that began the call. */
  media: Media | null;
  attempts: Attempt[];
  /** The inside endpoints that took part, in order. */
  agents: string[];
  queues: string[];
  pbx: PbxIds;
  /** Telephone hold. `offsetMs` is its place in the MP3, once there is one. */
  onHold: { startedAt: string; endedAt: string | null; offsetMs: number | null }[];
  recording: Recording;
  /** Only on a call that another system recorded. */
  imported?: Imported;
  /** These are the store's, so a command, which does not wait for the store, answers without them. */
  tags?: string[];
  attributes?: Attributes;
  /** Oldest first. `hold` is the first of them. */
  holds?: LegalHold[];
  hold?: ActionInfo | null;
  /** It follows from the settings, and is not stored. */
  retention?: CallRetention;
}

/** `matter` is the reason, unless another was named. */
export type LegalHold = ActionInfo & { matter: string };

export interface CallRetention {
  /** Until when the audio is kept, or null if no end is set. */
  until: string | null;
  reason: 'default' | 'tag' | 'hold' | 'deleted';
  /** The tag whose rule applies, unless a hold does. */
  tag: string | null;
  detailsUntil: string | null;
}

export interface Imported {
  at: string;
  scheme: string;
  files: string[];
  /** The fields that the files' names did not give. */
  assumed: ('startedAt' | 'direction')[];
}

/** Something that was done to a stored call. */
export interface ActionInfo {
  at: string;
  actor: string;
  reason: string;
}

export type Redaction = ActionInfo & { fromMs: number; toMs: number };

export const RECORDING_STATES = [
  'waiting',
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
 *   waiting <-> recording <-> paused                       ready --> deleted
 *                    \         /       hangup            /
 *                      stopped      ----------> merging  --  absent
 *                                                  ^     \
 *                                                  +------ failed --> deleted
 *
 * A live call is `waiting` while it has no leg to record, and `absent` if it is connected and nothing records it.
 */
export interface Recording {
  state: (typeof RECORDING_STATES)[number];
  durationMs: number | null;
  sha256: string | null;
  pauses: Pause[];
  /** Asterisk died during the call, and the recording holds what had reached the disk. */
  interrupted: boolean;
  /** Answered on a trunk and not recorded, though no rule or setting said so. */
  missed: boolean;
  /** The line of the dialplan that connected a missed call, if it is known. */
  missedAt: DialplanLine | null;
  /** A rule or a setting said that the call is not to be recorded. */
  excluded: boolean;
  /** Why a voice may be missing, or null. */
  suspect: string | null;
  /** Why the last merge failed, or null. */
  failure: string | null;
  stop: (Initiator & { at: string }) | null;
  encrypted: boolean;
  redactions: Redaction[];
  deletion: ActionInfo | null;
  /** Audio that was deleted, or replaced by a redaction, is still in a storage. */
  pendingRemoval: PendingRemoval | null;
  scan: Scan | null;
}

export interface PendingRemoval {
  since: string;
  reason: string;
}

export interface Pause extends Initiator {
  startedAt: string;
  endedAt: string | null;
  /** Where the pause falls in the MP3, once there is one. */
  offsetMs: number | null;
  /** The inside endpoint that was on the call, if one is known. */
  agent: string | null;
  locked: boolean;
  /** Who locked it, which may be later than it began. */
  lockedBy: (Initiator & { at: string }) | null;
  long: boolean;
  resumedBy: Initiator | null;
}

/** The call as far as the PBX knows it: what the merge finds out is left empty. */
export function describeCall(record: CallRecord): Call {
  const [start] = factsOf(record, 'call');
  const legs = legsOf(record);
  const endedAt = endOf(record, legs);
  const answeredAt = answerTime(legs);
  const timeline = timelineOf(record, legs);
  const stop = stopOf(timeline);
  const unreachable = unreachableTargets(record, endedAt !== null);
  const attempts = legs.flatMap((leg) => (leg.dialled && attemptOf(leg)) || []);
  const tags = distinctTags(factsOf(record, 'tag').map(({ tag }) => tag));
  const toNumber = dialledNumber(record, legs, unreachable.at(-1)?.number);
  const dialledNumbers = otherDialledNumbers(record, toNumber);
  return {
    id: record.id,
    direction: start?.direction ?? (legs.some(isDialledOutside) ? 'outbound' : 'inbound'),
    state: endedAt === null ? 'live' : 'ended',
    from: { number: start?.fromNumber ?? '', name: start?.fromName ?? '' },
    to: { number: toNumber },
    ...(dialledNumbers.length > 0 && { dialledNumbers }),
    startedAt: isoTime(start?.at ?? legs[0]?.startedAt ?? record.steps[0]?.at ?? 0),
    answeredAt: isoTime(answeredAt),
    endedAt: isoTime(endedAt),
    trunk: trunkOf(record, legs, unreachable, answeredAt),
    ...waitingOf(record, legs),
    media: mediaOf(legs.find((leg) => !leg.dialled)?.hangup),
    attempts: [...unreachable.map(unreachableAttempt), ...attempts].sort(
      (a, b) => Date.parse(a.startedAt) - Date.parse(b.startedAt),
    ),
    agents: agentsOf(record, legs),
    queues: queuesOf(record),
    pbx: pbxIdsOf(record),
    onHold: holdsOf(record).map(({ from, to }) => ({
      startedAt: isoTime(from),
      endedAt: to === Infinity ? null : isoTime(to),
      offsetMs: null,
    })),
    recording: {
      state: endedAt === null ? liveState(record, legs, timeline.status.state) : 'merging',
      durationMs: null,
      sha256: null,
      pauses: pausesOf(timeline).map((pause) => ({
        startedAt: isoTime(pause.from),
        endedAt: pause.to === Infinity ? null : isoTime(pause.to),
        offsetMs: null,
        source: pause.source,
        actor: pause.actor,
        agent: agentOf(pause, legs, record),
        locked: pause.isLocked,
        lockedBy: pause.lockedBy && { ...pause.lockedBy, at: isoTime(pause.lockedBy.at) },
        long: factsOf(record, 'long').some(({ step }) => step === pause.step),
        resumedBy: pause.resumedBy,
      })),
      interrupted: interruptedLegs(record, legs).length > 0,
      ...coverageOf(record, legs),
      suspect: null,
      failure: null,
      stop: stop ? { at: isoTime(stop.from), source: stop.source, actor: stop.actor } : null,
      encrypted: false,
      redactions: [],
      deletion: null,
      pendingRemoval: null,
      scan: null,
    },
    ...(tags.length > 0 && { tags }),
  };
}

/** The steps say only whether a recorder may run. */
function liveState(record: CallRecord, legs: Leg[], state: RecordingState): Recording['state'] {
  const live = legs.filter(({ endedAt }) => endedAt === null);
  if (state !== 'stopped' && live.some(({ isUnrecorded }) => isUnrecorded)) return 'absent';
  if (state !== 'recording') return state;
  const { steps } = record;
  const newest =
    steps.findLastIndex((step) => step.state === 'recording' && live.some(({ id }) => id === step.leg)) + 1;
  return newest === 0 || factsOf(record, 'unstarted').some(({ step }) => step === newest) ? 'waiting' : state;
}

/** Whoever pressed the keys, or else the inside party who had joined last. */
function agentOf(
  { source, actor, from: startedAt }: ShownPause,
  legs: Leg[],
  record: CallRecord,
): string | null {
  // A hook on a Local channel knows only that channel's name.
  if (source === 'dtmf' && !actor.includes('@')) {
    const presser = legs.findLast(
      (leg) => leg.role === 'inside' && leg.startedAt <= startedAt && endpointOf(leg.channel) === actor,
    );
    return presser ? agentOn(record, presser.channel) : actor;
  }
  const hadJoined = ({ dialled, answeredAt, hangup }: Leg) =>
    !dialled || (answeredAt === null ? hangup?.wasUp : answeredAt <= startedAt);
  const present = legs
    .filter(({ role, channel }) => role === 'inside' && !isLocal(channel))
    .filter((leg) => hadJoined(leg) && (leg.endedAt ?? Infinity) > startedAt)
    .map(({ channel, answeredAt, startedAt: dialledAt }) => ({ channel, at: answeredAt ?? dialledAt }));
  // After an attended transfer or a parking, the agent's leg was not dialled for this call.
  const agent = [...present, ...factsOf(record, 'joined')]
    .sort((a, b) => a.at - b.at)
    .findLast(({ at }) => at <= startedAt);
  return agent ? agentOn(record, agent.channel) : source === 'dtmf' ? actor : null;
}

/**
 * What was dialled is the customer's number, unless it only led to a dialplan that chose the customer: a short code, a
 * loop, or the number of an earlier call. Then the outside leg's dial string knows better.
 */
function dialledNumber(record: CallRecord, legs: Leg[], unreachable = ''): string {
  const { toNumber = '', toSource, direction } = factsOf(record, 'call')[0] ?? {};
  if (toSource === 'argument' || (toSource === 'dialled' && /\d{7}/.test(toNumber))) return toNumber;
  const outside = legs.filter(isDialledOutside);
  const leg = outside.find(wasAnswered) ?? outside.at(-1);
  const number =
    factsOf(record, 'dial').find((dial) => dial.leg === leg?.id)?.number ??
    (direction === 'outbound' ? unreachable : '');
  return /\d{7}/.test(number) ? number : toNumber;
}

/** An attempt names only its endpoint, and an erasure must find whoever was called through a trunk. */
function otherDialledNumbers(record: CallRecord, toNumber: string): string[] {
  const numbers = [
    ...factsOf(record, 'dialling').flatMap(({ targets }) => targets.map(({ number }) => number)),
    ...factsOf(record, 'dial').map(({ number }) => number),
  ];
  return distinct(numbers).filter((number) => /^\+?\d{5,}$/.test(number) && number !== toNumber);
}

const isDialledOutside = (leg: Leg) => leg.dialled && leg.role === 'outside';

/** When the outside party's leg came up. With no controller to see it, hangup handlers give the best bound. */
function answerTime(legs: Leg[]): number | null {
  const outside = legs.find((leg) => (leg.role === 'outside' || leg.isUnrecorded) && wasAnswered(leg));
  if (!outside && !talkedUnrecorded(legs)) return null;
  const origin = legs[0]?.hangup;
  return outside?.answeredAt ?? (origin?.talkMs ? origin.at - origin.talkMs : (outside?.startedAt ?? null));
}
