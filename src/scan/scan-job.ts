import type { TranscriptPolicy } from '../calls/model/scan.js';

/** A queued job. It may be read by a later release, so fields are only ever added. */
export interface ScanJob {
  callId: string;
  /** The PBX's setting, so that no worker's own can keep a transcript. */
  transcripts: TranscriptPolicy;
}

/** The call's own id is its merge's. */
export const scanJobId = (callId: string) => `scan-${callId}`;
