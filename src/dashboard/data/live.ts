import { useEffect } from 'preact/hooks';
import { CallreelError } from '../../client/error.js';
import { api } from './api.js';
import { type Resource, useCounter, useEvent, useSharedResource } from './hooks.js';
import { useMe } from './me.js';
import type { Call, Health, LinkState, Status } from './types.js';

/** Whatever is older is not shown as live. */
export const FRESH_MS = 3000;

/** An event brings the next answer forward. An agent who may not read calls gets no events, and so asks more often. */
const POLL_MS = { all: 1000, own: 400, status: 2000 };
const STATUS_DEADLINE_MS = 5000;

/** What `serve` said of its link to the PBX, no earlier than `at` by the browser's clock. */
export interface Heard {
  at: number;
  pbx: LinkState;
}

export const confirmedAt = ({ at, pbx }: Heard) => at - pbx.ageMs;

/** Renders again at the moment when it becomes true. */
function useIsOld(at: number): boolean {
  const [count, update] = useCounter();
  // A hidden tab's timers are late.
  useEvent('visibilitychange');
  const leftMs = at + FRESH_MS - Date.now();
  useEffect(() => {
    const timer = leftMs > 0 ? setTimeout(update, leftMs) : undefined;
    return () => clearTimeout(timer);
  }, [at, count]);
  return leftMs <= 0;
}

/** Why what was heard cannot be shown as live, if so. Silence is enough: nothing has to fail first. */
export function useTrouble(heard: Heard | undefined, hasFailed: boolean): string | undefined {
  const isSilent = useIsOld(heard?.at ?? 0);
  const isPbxSilent = useIsOld(heard ? confirmedAt(heard) : 0);
  if (hasFailed) return 'No connection';
  if (!heard) return undefined;
  if (isSilent) return 'No connection';
  if (!heard.pbx.ari || !heard.pbx.ami) return 'PBX link down';
  if (isPbxSilent) return 'PBX not answering';
  return heard.pbx.reconciled ? undefined : 'Catching up';
}

/** An outdated dialplan is a 409, but it passes with a reload of Asterisk, so the page must go on asking. */
function asOutage(error: unknown): never {
  const isOutdated = error instanceof CallreelError && error.code === 'dialplan_outdated';
  throw isOutdated ? new CallreelError(503, error.problem) : error;
}

export interface Live extends Resource<Heard & { items: Call[] }> {
  trouble?: string;
}

/** The PBX's live calls, oldest first: all that the person may read, or those that they are on as an agent. */
export function useLive(whose: 'all' | 'own' = 'all'): Live {
  const live = useSharedResource(
    ['live', whose],
    async (signal) => {
      // The answer may be held up on its way, so its age counts from the question.
      const at = Date.now();
      const client = api(signal, { deadlineMs: FRESH_MS });
      return { at, ...(await (whose === 'own' ? client.ownCalls().catch(asOutage) : client.liveCalls())) };
    },
    POLL_MS[whose],
  );
  return { ...live, trouble: useTrouble(live.data, Boolean(live.error)) };
}

export function useStatus(): Resource<Health | Status> {
  const route = useMe().limits ? 'health' : 'status';
  return useSharedResource<Health | Status>(
    [route],
    (signal) => api(signal, { deadlineMs: STATUS_DEADLINE_MS })[route](),
    POLL_MS.status,
  );
}
