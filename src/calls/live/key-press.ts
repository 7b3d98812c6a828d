import type { KeyCommand } from '../pause/key-codes.js';
import type { Deps, CallSession } from './live-calls.js';
import type { Channel } from './ports.js';
import type { Step } from '../model/record.js';

export interface KeyPress {
  command: KeyCommand;
  channel: Channel;
  at: number;
  durationMs: number;
}

/** Asterisk replays a SIP INFO key for its whole duration before the hook sees it. These times are on top. */
const HOOK_MS = { usual: 60, latest: 250 };
/** A resume lets the hook go first, which saves a segment, but not for ever. A pause waits for nobody. */
const MAX_HEAD_START_MS = 200;
/** By now the agent has heard no beeps, and may have gone on with the card. */
const STALE_RESUME_MS = 500;

/**
 * Acts on a press whether or not a feature hook does too: the hook is lost in some transfers, and late for SIP INFO.
 * Returns true if it falls to the app to play the tone.
 */
export async function actOnPress(
  { call, recorder }: CallSession,
  { command, channel, at, durationMs }: KeyPress,
  { sleep }: Pick<Deps, 'sleep'>,
): Promise<boolean> {
  const stepsSince = () =>
    call.steps().filter((step) => step.at >= at && step.source !== 'cut' && step.source !== 'start');
  // Under a lock any press is one more pause, as in the dialplan.
  const resumes = () =>
    !call.steps().at(-1)?.locked &&
    (command === 'resume' || (command === 'toggle' && call.wantedState() === 'paused'));
  const isSuperseded = () => stepsSince().length > 0 || call.hasEnded;
  const cause = { at, source: 'dtmf', actor: channel.name, isSuperseded } as const;

  if (resumes()) await sleep(at + Math.min(durationMs + HOOK_MS.usual, MAX_HEAD_START_MS) - Date.now());
  const [overtaker] = stepsSince();
  if (overtaker && (command === 'pause' || (command === 'toggle' && overtaker.state !== 'recording'))) {
    // The pause counts from the key's release, however late its step was taken.
    // A step that is still being written has only its file's time, which may be too early.
    const to = overtaker.unreadable ? Date.now() : overtaker.at;
    call.cover('late', [{ from: at, to, source: 'dtmf', actor: channel.name }]);
  }
  if (isSuperseded()) await recorder.reconcile();
  else if (!resumes()) await recorder.pauseOrStop('paused', cause);
  else if (Date.now() - at > STALE_RESUME_MS) return false;
  else if (call.wantedState() !== 'stopped') await recorder.resume(cause);

  await sleep(at + durationMs + HOOK_MS.latest - Date.now());
  // A hook that ran on another channel than the recorded leg has played no tone.
  const isUnsounded = (step: Step) =>
    step.writer === 'app' ? step.at === at : step.writer === 'peer' && step.source === 'dtmf';
  return stepsSince().every(isUnsounded) && !call.hasEnded;
}
