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
  startedAt: number;
  /** Null while it lasts. */
  endedAt: number | null;
  durationMs: number;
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

  for (const { number, at, state, source, actor } of effectiveSteps(record)) {
    if (state !== 'paused') endPause(at);
    if (state === 'recording') pieces.push({ kind: 'segment', step: number });
    if (state === 'paused' && !open) {
      open = {
        kind: 'pause',
        startedAt: at,
        endedAt: null,
        durationMs: 0,
        source: source === 'start' || source === 'cut' ? 'dialplan' : source,
        actor: source === 'dtmf' ? endpointOf(actor) : actor,
      };
      pieces.push(open);
    }
  }
  const endedAt = endOf(legsOf(record));
  if (endedAt !== null) endPause(endedAt);
  return pieces;
}

export function pausesOf(record: CallRecord): PauseSpan[] {
  return timeline(record).filter((piece) => piece.kind === 'pause');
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
