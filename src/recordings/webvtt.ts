import type { TranscriptSegment } from '../calls/model/scan.js';

const VOICES = { outside: 'Outside', inside: 'Inside' };

function timestamp(ms: number): string {
  const hours = String(Math.floor(ms / 3_600_000)).padStart(2, '0');
  return hours + new Date(ms).toISOString().slice(13, 23);
}

/** A blank line would end the cue, and `-->` would begin another. */
const escaped = (text: string) =>
  text.replace(/\s+/g, ' ').trim().replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

/** The format wants the cues in order, and each to end after it starts. */
export function toWebVtt(segments: readonly TranscriptSegment[]): string {
  const cues = segments
    .toSorted((a, b) => a.fromMs - b.fromMs)
    .map(({ side, fromMs, toMs, text }) => {
      const times = `${timestamp(fromMs)} --> ${timestamp(Math.max(toMs, fromMs + 1))}`;
      return `${times}\n<v ${VOICES[side]}>${escaped(text)}\n\n`;
    });
  return `WEBVTT\n\n${cues.join('')}`;
}
