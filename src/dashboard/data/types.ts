import type { Call } from '../../calls/call.js';

export type { Attempt } from '../../calls/attempt.js';
export type { Call, Pause } from '../../calls/call.js';
export type { Media } from '../../calls/media.js';
export type { Group, Report } from '../../quality/report.js';
export type { Status } from '../../quality/status.js';
export type { Stats } from '../../quality/tally.js';

export interface CallPage {
  items: Call[];
  nextCursor: string | null;
}
