import { api, now } from '../data/api.js';
import type { Call } from '../data/types.js';
import type { Sample } from './verdict.js';

const MINUTES = 15;
export const RECENT_MS = MINUTES * 60_000;

/** The attempts that tell how the endpoints are doing now. */
export async function loadRecent(direction: Call['direction'], signal: AbortSignal): Promise<Sample> {
  const at = now();
  const filter = {
    direction,
    since: new Date(at - RECENT_MS).toISOString(),
    until: new Date(at).toISOString(),
  };
  const { groups } = await api(signal).stats({ ...filter, groupBy: 'endpoint' });
  return { filter, groups, period: `in the last ${MINUTES} minutes` };
}
