import type { Call } from '../../calls/call.js';

export type { Attempt } from '../../calls/model/attempts.js';
export type { Call, Pause } from '../../calls/call.js';
export type { Media } from '../../calls/model/media.js';
export type {
  AuditPage,
  CallPage,
  Coverage,
  Evidence as Verdict,
  Holds,
  Link,
  LinkState,
  Releases,
  Status,
  TaggedCall,
  Me,
  Note,
  Waveform,
} from '../../client/types.js';
export type { AuditEntry } from '../../audit/log.js';
export type { TargetState } from '../../webhooks/report.js';
export type { AgentPauses } from '../../reports/pause-report.js';
export type { Erasure as Erased } from '../../recordings/erasure/erasures.js';
export type { RetentionReport } from '../../recordings/retention.js';
export type { TokenInfo } from '../../auth/tokens.js';
export type { Scope } from '../../auth/visibility.js';
export type { Health } from '../../monitoring/status.js';
export type { Group, StatsReport } from '../../reports/statistics.js';
export type { Alert } from '../../alerts/alert.js';
export type { CallStats, Stats } from '../../reports/stats-accumulator.js';

/** For a part that shows a call and can change it. */
export interface CallProps {
  call: Call;
  onChange: (call: Call) => void;
}

/** How an action on many calls has ended. */
export interface Outcome {
  tone: 'good' | 'warn' | 'bad';
  title: string;
  children?: string;
}

export type { TimeRange } from '../../calls/model/scan.js';
