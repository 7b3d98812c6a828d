import type { Call } from '../../calls/call.js';

export type { Attempt } from '../../calls/attempt.js';
export type { Call, Pause } from '../../calls/call.js';
export type { Media } from '../../calls/media.js';
export type { AuditPage, CallPage, Evidence as Verdict, Link, Me } from '../../client/types.js';
export type { AuditEntry } from '../../compliance/audit.js';
export type { TargetState } from '../../compliance/outbox.js';
export type { AgentPauses } from '../../compliance/pause-report.js';
export type { Erasure as Erased } from '../../compliance/remover.js';
export type { RetentionReport } from '../../compliance/retention.js';
export type { Scope, TokenInfo } from '../../compliance/tokens.js';
export type { Waveform } from '../../http/waveform.js';
export type { Group, Report } from '../../quality/report.js';
export type { Status } from '../../quality/status.js';
export type { Stats } from '../../quality/tally.js';

/** For a part that shows a call and can change it. */
export interface CallProps {
  call: Call;
  onChange: (call: Call) => void;
}

export interface Stretch {
  fromMs: number;
  toMs: number;
}
