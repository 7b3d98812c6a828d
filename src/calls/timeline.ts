import { endOf, legsOf } from './legs.js';
import {
  type CallRecord,
  type PauseSource,
  type RecordingState,
  type Step,
  endpointOf,
  factsOf,
} from './record.js';

export interface PauseSpan {
  kind: 'pause';
  /** The step that began it. */
  step: number;
  startedAt: number;
  /** Null while it lasts. */
  endedAt: number | null;
  durationMs: number;
  source: PauseSource;
  actor: string;
  lockedBy: (Asker & { at: number }) | null;
  /** Null also if it ended with the call or a stop. */
  resumedBy: Asker | null;
}

export interface Asker {
  source: PauseSource;
  actor: string;
}

export type TimelinePiece = { kind: 'segment'; step: number } | PauseSpan;

/** The call's segments and pauses in order. A cut is just two segments side by side. */
export function timeline(record: CallRecord): TimelinePiece[] {
  const pieces: TimelinePiece[] = [];
  let open: PauseSpan | undefined;
  const endPause = (at: number) => {
    if (open) {
      open.endedAt = Math.max(at, open.startedAt);
      open.durationMs = open.endedAt - open.startedAt;
    }
    open = undefined;
  };

  for (const step of effectiveSteps(record)) {
    const { number, at, state } = step;
    if (state === 'recording' && open) open.resumedBy = askerOf(step);
    if (state !== 'paused') endPause(at);
    if (state === 'recording') pieces.push({ kind: 'segment', step: number });
    if (state === 'paused' && !open) {
      const times = { startedAt: at, endedAt: null, durationMs: 0 };
      open = { kind: 'pause', step: number, ...times, ...askerOf(step), lockedBy: null, resumedBy: null };
      pieces.push(open);
    }
    if (open && step.locked) open.lockedBy ??= { at, ...askerOf(step) };
  }
  const endedAt = endOf(legsOf(record));
  if (endedAt !== null) endPause(endedAt);
  return pieces;
}

export function pausesOf(record: CallRecord): PauseSpan[] {
  return timeline(record).filter((piece) => piece.kind === 'pause');
}

export function stopOf(record: CallRecord): (Asker & { at: number }) | undefined {
  const stop = effectiveSteps(record).find(({ state }) => state === 'stopped');
  return stop && { at: stop.at, ...askerOf(stop) };
}

function askerOf({ source, actor }: Step): Asker {
  return {
    source: source === 'start' || source === 'cut' ? 'dialplan' : source,
    actor: source === 'dtmf' ? endpointOf(actor) : actor,
  };
}

/** What the PBX is known to be doing, which trails the last step while a pause is unconfirmed. */
export function confirmedState(record: CallRecord): RecordingState {
  return effectiveSteps(record).at(-1)?.state ?? 'recording';
}

/** A pause asked for from outside the recorded leg counts from when the recorder was seen to stop. */
function effectiveSteps(record: CallRecord): (Step & { number: number })[] {
  const closings = new Map(factsOf(record, 'closed').map(({ step, at }) => [step, at]));
  return record.steps.flatMap((step, index) => {
    const number = index + 1;
    const needsNoProof = step.state === 'recording' || step.writer === 'leg' || number === 1;
    const at = needsNoProof ? step.at : closings.get(number);
    return at === undefined ? [] : [{ ...step, at, number }];
  });
}
