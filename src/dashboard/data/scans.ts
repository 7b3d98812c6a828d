import { isRestricted, type ScanState } from '../../calls/model/scan.js';
import { api } from './api.js';
import { count } from './format.js';
import { FOLLOW_MS, useSharedResource } from './hooks.js';
import { can, useMe } from './me.js';
import type { Call, Me } from './types.js';

const MOST_COUNTED = 999;
/** While scanning is off, no call gets its first scan. */
const SELDOM_MS = 60_000;

/** A site that has never scanned is shown nothing of scans or transcripts. */
export function useHasScans(): boolean {
  const me = useMe();
  const shouldAsk = !me.scanning && can(me, 'read');
  const { data } = useSharedResource(
    ['scans', 'done', String(shouldAsk)],
    async (signal) => shouldAsk && (await api(signal).calls({ scan: 'done', limit: 1 })).items.length > 0,
    SELDOM_MS,
  );
  return me.scanning || data === true;
}

export const useScanCount = (scan: ScanState) =>
  useSharedResource(
    ['scans', scan],
    async (signal) => (await api(signal).calls({ scan, limit: 1, countUpTo: MOST_COUNTED + 1 })).total,
    FOLLOW_MS,
  );

export const scanCountInWords = (total: number) => (total > MOST_COUNTED ? `${MOST_COUNTED}+` : count(total));

export const canReview = (me: Me) => can(me, 'admin') && can(me, 'read');

export const canHear = (me: Me, call: Call) => can(me, 'listen') && (can(me, 'admin') || !isRestricted(call));
