export const CONDITION_NAMES = [
  'link_down',
  'database_down',
  'disk_filling',
  'calls_missed',
  'recordings_failing',
  'recordings_suspect',
  'scans_failing',
  'scans_waiting',
  'removal_stuck',
  'retention_suspended',
  'carrier_failing',
] as const;

export type ConditionName = (typeof CONDITION_NAMES)[number];

/** Something that needs a person. `condition` and `subject` identify it. It holds no caller's name or number. */
export interface Alert {
  condition: ConditionName;
  /** The carrier or the disk. */
  subject: string | null;
  /** A sentence without its full stop, which stays the same while the alert fires. */
  title: string;
  /** Whole sentences, with figures that change from round to round. */
  detail: string;
  /** The filters of `/v1/calls` that list the calls behind it. */
  calls?: Record<string, string>;
}

export type Finding = Omit<Alert, 'condition'>;

/** What one check of all the conditions found. */
export interface Round {
  firing: Alert[];
  /** Could not be checked, wholly or in part. An alert of these that `firing` lacks has not cleared. */
  unknown: ConditionName[];
}

/** Hears of every round. It must not throw, and is not waited for. */
export type RoundListener = (round: Round) => void;
