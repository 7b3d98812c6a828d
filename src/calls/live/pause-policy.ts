import type { CallSession } from './live-calls.js';
import { pausesOf } from '../pause/timeline.js';
import { OWNERS } from '../pause/transitions.js';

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
  const { requested, owners, isLocked } = call.status;
  const pause = requested === 'paused' ? pausesOf(call.timeline).at(-1) : undefined;
  if (pause?.to !== Infinity || !pause.step) return false;

  const at = Date.now();
  if (at - pause.from >= policy.longPauseSeconds * 1000)
    call.appendToJournal({ kind: 'long', step: pause.step, at });
  // No time limit can give consent.
  const awaitsConsent = owners.includes(OWNERS.consent);
  const askedAt = steps.findLast(({ isRelease }) => !isRelease)?.at ?? at;
  if (isLocked || awaitsConsent || at - askedAt < (policy.pauseLimitSeconds ?? Infinity) * 1000) return false;
  const isSuperseded = () => call.steps().length > steps.length;
  await recorder.resume({ at, source: 'api', actor: LIMIT_ACTOR, isSuperseded });
  return call.steps()[steps.length]?.actor === LIMIT_ACTOR;
}
