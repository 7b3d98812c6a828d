import type { TranscriptSegment } from '../calls/model/scan.js';

/** What the speech server heard, card digits and all. It is never stored or logged. */
export interface Utterance extends Omit<TranscriptSegment, 'text'> {
  heard: string;
}
