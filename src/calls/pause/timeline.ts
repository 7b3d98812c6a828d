import { endOf } from '../model/legs.js';
import {
  type CallRecord,
  type PauseSource,
  type RecordingState,
  type Step,
  endpointOf,
  factsOf,
} from '../model/record.js';

export interface Initiator {
  source: PauseSource;
  actor: string;
}

/** Epoch milliseconds. `to` is Infinity while it lasts. */
export interface Interval {
  from: number;
  to: number;
}

/** A time for which a call counts as paused, though no step of its own says so. */
export type Cover = Interval & Initiator & { by: string };

export interface PauseSpan extends Initiator {
  /** The call's own step that began it, or 0 if it is only covered. */
  step: number;
  startedAt: number;
  /** Null while it lasts. */
  endedAt: number | null;
  durationMs: number;
  lockedBy: (Initiator & { at: number }) | null;
  /** Null also if it ended with the call or a stop. */
  resumedBy: Initiator | null;
}

type NumberedStep = Step & { number: number };
type Span = Interval & Initiator & Pick<PauseSpan, 'step' | 'lockedBy' | 'resumedBy'>;

export function coversOf(record: CallRecord): Cover[] {
  const ends = factsOf(record, 'uncover');
  return factsOf(record, 'cover').map(({ at, by, source, actor }) => ({
    from: at,
    to: ends.find((end) => end.by === by && end.at > at)?.at ?? Infinity,
    by,
    source,
    actor,
  }));
}

export const isOpen = ({ to }: Interval) => to === Infinity;

export const isMute = ({ by }: Cover) => by.startsWith('mute-');

/** The call's pauses in order. Its own pauses and its covers are one pause wherever they overlap. */
export function pausesOf(record: CallRecord): PauseSpan[] {
  const endedAt = endOf(record) ?? Infinity;
  const lastsUntil = Math.min(endedAt, stopOf(record)?.at ?? Infinity);
  const covered = coversOf(record)
    .filter(({ from, to }) => from < Math.min(to, lastsUntil))
    .map((cover): Span => {
      const resumedBy = cover.to < lastsUntil ? initiatorOf(cover) : null;
      return { ...cover, ...initiatorOf(cover), step: 0, lockedBy: null, resumedBy };
    });

  const merged: Span[] = [];
  for (const span of [...ownPauses(effectiveSteps(record)), ...covered].sort((a, b) => a.from - b.from)) {
    const last = merged.at(-1);
    if (!last || span.from > last.to) merged.push({ ...span });
    else {
      if (span.to >= last.to) Object.assign(last, { to: span.to, resumedBy: span.resumedBy });
      last.step ||= span.step;
      last.lockedBy ??= span.lockedBy;
    }
  }
  return merged.map(({ from, to, step, source, actor, lockedBy, resumedBy }) => {
    const end = Math.max(from, Math.min(to, lastsUntil));
    const [endedAt, durationMs] = end === Infinity ? [null, 0] : [end, end - from];
    return { step, startedAt: from, endedAt, durationMs, source, actor, lockedBy, resumedBy };
  });
}

/** When this call must be in no recording at all: from each request to pause or stop, confirmed or not, and each mute. */
export function secretsOf(record: CallRecord): (Interval & Initiator)[] {
  const steps = record.steps.map((step, index) => ({
    ...step,
    number: index + 1,
    state: step.state === 'stopped' ? 'paused' : step.state,
  }));
  const own = coversOf(record).filter((cover) => isMute(cover) || cover.by === 'late');
  const endedAt = endOf(record) ?? Infinity;
  return [...ownPauses(steps), ...own].map((span) => ({ ...span, to: Math.min(span.to, endedAt) }));
}

function ownPauses(steps: NumberedStep[]): Span[] {
  const spans: (Span & Pick<Step, 'unreadable'>)[] = [];
  let open: (typeof spans)[number] | undefined;
  for (const step of steps) {
    const { number, at, state, unreadable } = step;
    if (state === 'paused') {
      // A step that could not be written is followed by the request that it stood for.
      if (open?.unreadable && !unreadable && at <= open.from) open = void spans.pop();
      if (!open) {
        open = {
          from: at,
          to: Infinity,
          ...initiatorOf(step),
          step: number,
          lockedBy: null,
          resumedBy: null,
        };
        spans.push(Object.assign(open, { unreadable }));
      }
      open.from = Math.min(open.from, at);
      if (step.locked) open.lockedBy ??= { at, ...initiatorOf(step) };
    } else if (open) {
      open.to = Math.max(at, open.from);
      open.resumedBy = state === 'recording' ? initiatorOf(step) : null;
      if (open.unreadable && at <= open.from) spans.pop();
      open = undefined;
    }
  }
  return spans;
}

export function stopOf(record: CallRecord): (Initiator & { at: number }) | undefined {
  const stop = effectiveSteps(record).find(({ state }) => state === 'stopped');
  return stop && { at: stop.at, ...initiatorOf(stop) };
}

function initiatorOf({ source, actor }: Pick<Step, 'source' | 'actor'>): Initiator {
  return {
    source: source === 'start' || source === 'cut' ? 'dialplan' : source,
    actor: source === 'dtmf' ? endpointOf(actor) : actor,
  };
}

/** What the PBX is known to be doing, which trails the last step while a pause is unconfirmed. */
export function confirmedState(record: CallRecord): RecordingState {
  const state = effectiveSteps(record).at(-1)?.state ?? 'recording';
  const hasNoRecorder = () => factsOf(record, 'closed').some(({ step }) => step === record.steps.length);
  return state === 'recording' && coversOf(record).some(isOpen) && hasNoRecorder() ? 'paused' : state;
}

/**
 * A pause asked for from outside the recorded leg counts once a recorder was seen to stop, or the call has ended. It
 * then counts from the request, since the merge leaves out what was recorded in between.
 */
function effectiveSteps(record: CallRecord): NumberedStep[] {
  const hasEnded = endOf(record) !== null;
  const closedBefore = Math.max(
    ...factsOf(record, 'closed').map(({ step }) => step),
    record.steps.findLastIndex((step) => step.writer === 'leg') + 1,
    1,
  );
  return record.steps
    .map((step, index) => ({ ...step, number: index + 1 }))
    .filter(({ state, number }) => hasEnded || state === 'recording' || number <= closedBefore);
}
