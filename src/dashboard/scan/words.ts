import type { Finding, ScanState } from '../../calls/model/scan.js';
import { clock } from '../data/format.js';

export const SCAN_FILTERS: Record<ScanState | 'done', string> = {
  waiting: 'Waiting',
  clean: 'Nothing found',
  flagged: 'Flagged',
  reviewed: 'Reviewed',
  failed: 'Failed',
  done: 'Any result',
};

export const KINDS: Record<Finding['kind'], string> = {
  'card-number': 'Card number',
  'security-code': 'Security code',
  'expiry-date': 'Expiry date',
};

export const timesOf = ({ fromMs, toMs }: Finding) => `${clock(fromMs)} to ${clock(toMs)}`;

export const CAN_MISS = 'The scan can miss cards, so it does not replace a pause.';
