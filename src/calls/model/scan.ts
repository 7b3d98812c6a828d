/**
 *   waiting --> clean
 *      ^    \-> flagged --> reviewed
 *      +------- failed
 */
export const SCAN_STATES = ['waiting', 'clean', 'flagged', 'reviewed', 'failed'] as const;
export type ScanState = (typeof SCAN_STATES)[number];

export const FINDING_KINDS = ['card-number', 'security-code', 'expiry-date'] as const;

export interface TimeRange {
  fromMs: number;
  toMs: number;
}

/** A stretch of the MP3 in which card data is spoken, with a margin, so that silencing it is enough. */
export interface Finding extends TimeRange {
  kind: (typeof FINDING_KINDS)[number];
  /** Absent until it is decided. */
  review?: Review;
}

export const REVIEW_ACTIONS = ['redact', 'dismiss'] as const;

export interface Review {
  action: (typeof REVIEW_ACTIONS)[number];
  at: string;
  actor: string;
}

/** The search of a recording for spoken card data. */
export interface Scan {
  state: ScanState;
  findings: Finding[];
  /** Why the last attempt failed, or null. */
  failure: string | null;
  /** The last decision, once all the findings have one. Its action is `redact` if any of them was redacted. */
  review: Review | null;
}

/** The TRANSCRIPTS setting. */
export type TranscriptPolicy = 'keep' | 'discard';

/** The outside party is the MP3's left channel. */
export const SPEAKERS = ['outside', 'inside'] as const;

export interface TranscriptSegment {
  side: (typeof SPEAKERS)[number];
  fromMs: number;
  toMs: number;
  text: string;
}

/** Whether only `admin` may hear or export the recording, or read its transcript. */
export const isRestricted = (call: { recording: { scan: Scan | null } }): boolean =>
  call.recording.scan?.state === 'flagged';
