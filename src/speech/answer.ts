import { z } from 'zod';
import type { TimeRange } from '../calls/model/scan.js';
import { SpeechError } from './error.js';

/** Whisper fills its window with silence, and may put a segment's end anywhere in that. */
const OVERRUN_MS = 30_000;
/** A segment's times are good to about this. */
const PRECISION_MS = 1000;

const time = z.number().nullish();
const transcription = z.object({
  text: z.string(),
  segments: z.array(z.object({ text: z.string(), start: time, end: time })).nullish(),
});

export interface Segment extends TimeRange {
  heard: string;
}

const noTimes = () => new SpeechError('gave text without times: use a Whisper model, with verbose_json');

/** The segments of a `verbose_json` answer, in ms from the start of a clip of this length. */
export function segmentsOf(answer: unknown, clipMs: number): Segment[] {
  const { data, error } = transcription.safeParse(answer);
  if (error) {
    const field = error.issues[0]?.path.join('.') || 'text';
    throw new SpeechError(`gave JSON that is not a transcription: "${field}" is missing or wrong`);
  }
  const given = data.segments ?? [];
  const spoken = given.filter(({ text }) => text.trim());
  if ((data.text.trim() || spoken.length > 0) && !spoken.some(({ end }) => end)) throw noTimes();

  // whisper.cpp breaks segments inside a word or a number. Some servers trim each one, and so cannot show that.
  const keepsSpaces = given.some(({ text }) => text.startsWith(' '));
  const segments: Segment[] = [];
  for (const { text, start, end } of given) {
    if (typeof start !== 'number' || typeof end !== 'number') throw noTimes();
    const [fromMs, toMs] = [Math.round(Math.min(start, end) * 1000), Math.round(Math.max(start, end) * 1000)];
    if (fromMs < -PRECISION_MS || toMs > clipMs + OVERRUN_MS)
      throw new SpeechError(`gave times far outside a clip of ${clipMs / 1000} s`);
    const last = segments.at(-1);
    if (last && keepsSpaces && /\S$/.test(last.heard) && /^\S/.test(text)) {
      last.heard += text;
      last.toMs = Math.max(last.toMs, toMs);
    } else segments.push({ heard: text, fromMs, toMs });
  }
  return segments
    .filter(({ heard }) => heard.trim())
    .map((segment) => ({ heard: segment.heard.trim(), ...clamp(segment, clipMs) }));
}

/** Words always keep some length, so that there is something to silence. */
function clamp(span: TimeRange, clipMs: number): TimeRange {
  const within = (ms: number) => Math.max(0, Math.min(clipMs, ms));
  const [fromMs, toMs] = [within(span.fromMs), within(span.toMs)];
  return fromMs < toMs
    ? { fromMs, toMs }
    : { fromMs: within(fromMs - PRECISION_MS), toMs: within(toMs + PRECISION_MS) };
}
