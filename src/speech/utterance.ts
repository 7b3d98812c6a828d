import type { TranscriptSegment } from '../calls/model/scan.js';

/** What the speech server heard, card digits and all. It is never stored or logged. */
export interface Utterance extends Omit<TranscriptSegment, 'text'> {
  heard: string;
  /** The stretch of audio that was sent. A server's times within it are only good to about a second. */
  clip: { fromMs: number; toMs: number };
}
