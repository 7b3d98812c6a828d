import type { PauseSource, RecordingState, Step } from '../model/record.js';

/** What somebody asks of a call's recording. `start` is a new recorded leg asking for its first segment. */
export interface StepRequest {
  at: number;
  wanted: RecordingState | 'toggle';
  source: PauseSource | 'start';
  actor: string;
  /** Of a pause that only the API may end. */
  locks?: boolean;
  /** Of a resume routine that follows a pause routine on the same channel. */
  endsPauseAround?: boolean;
}

const isRoutine = ({ source, actor }: Step) =>
  source === 'dialplan' || (source === 'agi' && actor !== 'rules');

/**
 * The state that a request leads to, or undefined if it takes no step. `callreel-step` in the dialplan decides the
 * same, and one table tests both.
 */
export function transition(
  steps: readonly Step[],
  { wanted, source, locks, endsPauseAround }: StepRequest,
): Pick<Step, 'state' | 'locked'> | undefined {
  const { state, locked } = steps.at(-1) ?? { state: 'recording' };
  const lock = (locked ?? locks) ? ({ locked: true } as const) : {};
  if (source === 'start') return state === 'recording' ? { state } : undefined;
  if (state === 'stopped' || wanted === 'stopped') return { state: 'stopped', ...lock };
  if (wanted === 'paused' || (wanted === 'toggle' && state === 'recording'))
    return { state: 'paused', ...lock };
  if (locked && source !== 'api') return { state: 'paused', locked };

  const pause = steps.slice(steps.findLastIndex((step) => step.state === 'recording') + 1);
  return endsPauseAround && !pause.every(isRoutine) ? undefined : { state: 'recording' };
}

/** A file's time can be this much before that of the request that made it. */
const FILE_TIME_MS = 50;

/** The step for a request that could not be written when it was made, unless later steps have made it void. */
export function lateStep(steps: readonly Step[], request: StepRequest): Omit<Step, 'writer'> | undefined {
  const { at, source, actor } = request;
  if (steps.some((step) => step.at === at && step.source === source && !step.unreadable)) return undefined;
  // The attempt may have left an empty file, which reads as a pause.
  const own = steps.find((step) => step.unreadable && step.at >= at - FILE_TIME_MS);
  const others = steps.filter((step) => step !== own);
  const later = others.filter((step) => step.at > at && step.source !== 'cut' && step.source !== 'start');
  const isSuperseded =
    request.wanted === 'recording' ? later.length > 0 : later.some((step) => !step.unreadable);
  const next = isSuperseded && request.wanted !== 'stopped' ? undefined : transition(others, request);
  return next && { at, source, actor, leg: '', ...next };
}
