import type { DiskSpace } from '../lib/disk.js';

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
  queue: boolean;
  /** Why `store` is false. */
  storeProblem?: string;
}

/** Of the whole database, and not of this PBX alone. */
export interface BacklogStatus {
  removals: { pending: number; oldestMs: number | null };
  webhooks: { waiting: number; givenUp: number; oldestMs: number | null };
  /** One for each other storage that may hold recordings. */
  storageWarnings: string[];
}

/** Of the whole database. */
export interface ScanStatus {
  flagged: number;
  waiting: number;
  failed: number;
  /** Waiting scans that have been tried in vain. Those of a backlog count only once it has stopped moving. */
  retrying: number;
  /** For how long a new call's scan has been due, or the backlog has not moved. */
  oldestMs: number | null;
}

export interface Status extends Workload, Health, BacklogStatus {
  /** Whether new recordings are scanned for spoken card data. */
  scanning: boolean;
  /** Null while scanning is off, and until they have been counted. */
  scans: ScanStatus | null;
  /** Whether a call on a trunk that nothing records would be noticed now. Null at a site that has no trunks to check. */
  checkingTrunks: boolean | null;
  /** Why the PBX does not apply the rules file as it now is, or null. */
  rulesProblem: string | null;
  /** A disk's figures are 0 while it cannot be read. */
  spool: DiskSpace;
  /** The disk of DATA_DIR, which holds SQLite. */
  data: DiskSpace;
  /** The disk of the MP3s. Null for a bucket. */
  storage: DiskSpace | null;
}
