/** The calls in this PBX's spool. */
export interface Workload {
  liveCalls: number;
  pausedCalls: number;
  /** `oldestMs` is the time since the oldest of these calls ended, failed ones included. */
  merge: { waiting: number; failed: number; oldestMs: number | null };
}

export interface Health {
  ari: boolean;
  ami: boolean;
  reconciled: boolean;
  store: boolean;
}

export interface Status extends Workload, Health {
  /** Both are 0 while the spool cannot be read. */
  spool: { freeBytes: number; totalBytes: number };
}
