/** The one place that says whether a call is paused, and which of its time is left out. */
import { endpointOf } from '../model/channels.js';
import { holdsOf } from '../model/holds.js';
import { type Interval, isOpen, union } from '../model/intervals.js';
import { endOf, legsOf } from '../model/legs.js';
import {
  type CallRecord,
  type Initiator,
  type RecordingState,
  type Step,
  factsOf,
  isRequested,
} from '../model/record.js';
import { type Cover, coversOf } from './covers.js';
import { TIMINGS } from './timings.js';
import { lateStep, ownersOf } from './transitions.js';

/** A time for which the call's own steps forbid a recorder. */
export interface OwnSpan extends Interval, Initiator {
  kind: 'pause' | 'stop';
  /** The step that began it. */
  step: number;
  /** A recorder was seen to stop. It then counts from the request, since the merge leaves out what came in between. */
  isConfirmed: boolean;
  /** From when a recorder may have written what it should not, or Infinity if none can have. */
  exposedFrom: number;
  lockedBy: (Initiator & { at: number }) | null;
  /** A lock can end before its pause does. */
  isLocked: boolean;
  /** Null also if it ended with a stop. */
  resumedBy: Initiator | null;
}

/** A time that is left out of the MP3. A `hold` is a telephone hold that the settings skip. */
export type Span = OwnSpan | Cover | (Interval & { kind: 'hold' });

export interface Status {
  /** What was last asked of this call itself, whether or not the spool has taken it. */
  requested: RecordingState;
  /** That, or `paused` under a cover. A recorder may run only while this is `recording`. */
  target: RecordingState;
  /** What the PBX is known to be doing, which trails the target. Nobody is told anything else. */
  state: RecordingState;
  covers: Cover[];
  /** Whose pauses hold the call. */
  owners: string[];
  isLocked: boolean;
}

export interface Timeline {
  /** Earliest first. They may overlap, and outlast the call. */
  spans: Span[];
  status: Status;
  /** Infinity while the call lasts. */
  endedAt: number;
}

export function timelineOf(record: CallRecord, legs = legsOf(record)): Timeline {
  const endedAt = endOf(record, legs) ?? Infinity;
  const steps = withUnsaved(record);
  const closedBefore = Math.max(0, ...factsOf(record, 'closed').map(({ step }) => step));
  // The dialplan on the recorded leg stops the recorder itself, and before the first step there is none.
  const lastOnLeg = steps.findLastIndex(({ writer, unreadable }) => writer === 'leg' && !unreadable) + 1;
  const confirmedThrough = endedAt < Infinity ? steps.length : Math.max(closedBefore, lastOnLeg, 1);

  const covers = coversOf(record);
  const holds = holdsOf(record).filter(({ isSkipped }) => isSkipped);
  const spans: Span[] = [
    ...ownSpans(steps, confirmedThrough),
    ...covers,
    ...holds.map(({ from, to }) => ({ kind: 'hold' as const, from, to })),
  ];

  const [last, open] = [steps.at(-1), covers.filter(isOpen)];
  const requested = last?.state ?? 'recording';
  const confirmed = steps.findLast(({ state }, index) => state === 'recording' || index < confirmedThrough);
  const isSuspended =
    open.length > 0 && closedBefore >= steps.length + (last?.leg ? 1 : 0) && closedBefore > 0;
  const underCover = (state: RecordingState, isCovered: boolean) =>
    state === 'recording' && isCovered ? 'paused' : state;
  return {
    spans: spans.sort((a, b) => a.from - b.from),
    endedAt,
    status: {
      requested,
      target: underCover(requested, open.length > 0),
      state: underCover(confirmed?.state ?? 'recording', isSuspended),
      covers: open,
      owners: ownersOf(last),
      isLocked: last?.locked ?? false,
    },
  };
}

/** On a full disk, a pause holds before its step can be written. */
function withUnsaved({ steps, unsaved = [] }: CallRecord): readonly Step[] {
  return unsaved.reduce((earlier, request) => {
    const step = request.wanted === 'recording' ? undefined : lateStep(earlier, request);
    return step ? [...earlier, { ...step, writer: 'app' }] : earlier;
  }, steps);
}

function ownSpans(steps: readonly Step[], confirmedThrough: number): OwnSpan[] {
  const spans: OwnSpan[] = [];
  for (const [index, step] of steps.entries()) {
    const { at, state, locked = false, unreadable } = step;
    const kind = ({ recording: undefined, paused: 'pause', stopped: 'stop' } as const)[state];
    let open = spans.slice(-1).find(isOpen);
    // A step that could not be written is followed by the request that it stood for.
    if (open && steps[open.step - 1]?.unreadable && !unreadable && at <= open.from) open = void spans.pop();
    if (open && open.kind !== kind) {
      Object.assign(open, { to: Math.max(at, open.from), resumedBy: kind ? null : initiatorOf(step) });
      open = undefined;
    }
    if (!kind) continue;
    if (!open) {
      const number = index + 1;
      const start = { kind, from: at, to: Infinity, step: number, isConfirmed: number <= confirmedThrough };
      const unknown = { exposedFrom: Infinity, lockedBy: null, isLocked: false, resumedBy: null };
      spans.push((open = { ...start, ...initiatorOf(step), ...unknown }));
    }
    open.from = Math.min(open.from, at);
    open.exposedFrom = Math.min(open.exposedFrom, exposedFrom(step));
    if (!unreadable) open.isLocked = locked;
    if (locked) open.lockedBy ??= { at, ...initiatorOf(step) };
  }
  return spans;
}

/** A routine on the recorded leg stops the recorder before it says that the call is paused. */
function exposedFrom({ at, source, writer }: Step): number {
  if (source === 'dtmf' && writer !== 'app') return at - TIMINGS.hookAfterRelease;
  return writer === 'leg' ? Infinity : at;
}

function initiatorOf(step: Pick<Step, 'source' | 'actor'>): Initiator {
  if (!isRequested(step)) return { source: 'dialplan', actor: step.actor };
  return { source: step.source, actor: step.source === 'dtmf' ? endpointOf(step.actor) : step.actor };
}

/** The time that the MP3 lacks on purpose, each moment once. */
export const leftOutOf = ({ spans }: Timeline): Interval[] =>
  union(spans.map(({ from, to }) => ({ from, to })));

/** When no other recording may hear this call either: from each request, confirmed or not. */
export function confidentialTimesOf({ spans, endedAt }: Timeline): (Interval & Initiator)[] {
  return spans.flatMap((span) =>
    span.kind === 'hold' || span.kind === 'call' || span.kind === 'routine'
      ? []
      : { from: span.from, to: Math.min(span.to, endedAt), source: span.source, actor: span.actor },
  );
}

export const stopOf = ({ spans }: Timeline) =>
  spans.find((span): span is OwnSpan => span.kind === 'stop' && span.isConfirmed);

/** A pause as people are shown it. `step` is 0 if it is only covered. */
export type ShownPause = Omit<OwnSpan, 'kind' | 'isConfirmed' | 'exposedFrom'>;

/** The call's own confirmed pauses and its covers are one pause wherever they overlap. None outlasts the recording. */
export function pausesOf(timeline: Timeline): ShownPause[] {
  const until = Math.min(timeline.endedAt, stopOf(timeline)?.from ?? Infinity);
  const merged: ShownPause[] = [];
  for (const pause of timeline.spans.flatMap((span) => shown(span, until) ?? [])) {
    const last = merged.at(-1);
    if (!last || pause.from > last.to) merged.push(pause);
    else {
      if (pause.to >= last.to) Object.assign(last, { to: pause.to, resumedBy: pause.resumedBy });
      if (pause.step) last.isLocked = pause.isLocked;
      last.step ||= pause.step;
      last.lockedBy ??= pause.lockedBy;
    }
  }
  return merged.map((pause) => ({ ...pause, to: Math.max(pause.from, Math.min(pause.to, until)) }));
}

function shown(span: Span, until: number): ShownPause | undefined {
  if (span.kind === 'hold' || span.kind === 'stop') return undefined;
  const { from, to, source, actor } = span;
  if ('step' in span) {
    const { step, lockedBy, isLocked, resumedBy } = span;
    return span.isConfirmed ? { from, to, source, actor, step, lockedBy, isLocked, resumedBy } : undefined;
  }
  if (from >= Math.min(to, until)) return undefined;
  const initiator = initiatorOf(span);
  return {
    from,
    to,
    ...initiator,
    step: 0,
    lockedBy: null,
    isLocked: false,
    resumedBy: to < until ? initiator : null,
  };
}
