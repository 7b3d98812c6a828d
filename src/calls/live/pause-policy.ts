import type { CallSession } from './live-calls.js';
import { pausesOf } from '../pause/timeline.js';

export interface PausePolicy {
  /** A pause that lasts this long is flagged. */
  longPauseSeconds: number;
  /** If set, a pause that is not locked ends this long after it was last asked for. */
  pauseLimitSeconds?: number;
}

export const LIMIT_ACTOR = 'pause-limit';

/** Call once a second. Resolves to true if the time limit has resumed the recording. */
export async function applyPausePolicy(
  { call, recorder }: CallSession,
  policy: PausePolicy,
): Promise<boolean> {
  const { steps } = call.record;
  const last = steps.at(-1);
  const pause = last?.state === 'paused' ? pausesOf(call.record).at(-1) : undefined;
  if (!last || pause?.endedAt !== null || !pause.step) return false;

  const at = Date.now();
  if (at - pause.startedAt >= policy.longPauseSeconds * 1000)
    call.appendToJournal({ kind: 'long', step: pause.step, at });
  // A call that began paused waits for consent, which no time limit can give.
  const awaitsConsent = pause.step === 1 && pause.source === 'agi';
  if (last.locked || awaitsConsent || at - last.at < (policy.pauseLimitSeconds ?? Infinity) * 1000)
    return false;
  const isSuperseded = () => call.steps().length > steps.length;
  await recorder.resume({ at, source: 'api', actor: LIMIT_ACTOR, isSuperseded });
  return call.steps()[steps.length]?.actor === LIMIT_ACTOR;
}
