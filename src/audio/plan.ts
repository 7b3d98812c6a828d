/** What a pause becomes: nothing, silence of the same length, or a short marker. */
export type Gap = 'skip' | 'silence' | 'tone';

/**
 * A segment names files. A side with no file of its own takes `mixed`, or else is silent. With `fromMs` or `toMs`, only
 * that part of the files is used.
 */
export type Piece =
  | { kind: 'segment'; left?: string; right?: string; mixed?: string; fromMs?: number; toMs?: number }
  | { kind: 'pause'; durationMs: number };

/** One MP3, as plain JSON data. Pieces follow each other with nothing in between. */
export interface MergePlan {
  pieces: Piece[];
  gap: Gap;
  mono?: boolean;
  /** Silences in-band key tones, on the side that has them. */
  silenceDtmf?: boolean;
  tags: { title: string; date?: string; comment?: string };
}

/** Runs of exact zeros of 20 ms or more, the padding of a short or missing leg included. */
export interface LegLevels {
  digitalSilenceMs: number;
  longestDigitalSilenceMs: number;
  /** Of the runs that are longer than the sound before them, and of the length that a flushed buffer leaves. */
  choppedMs: number;
  /** The runs that last a second, or touch an end of the segment. */
  silences: { fromMs: number; toMs: number }[];
}

export interface MergeResult {
  durationMs: number;
  bytes: number;
  sha256: string;
  encoder: 'lame' | 'wasm';
  /** For how long key tones were silenced on either side. It is no part of any `LegLevels`. */
  dtmfSilencedMs: number;
  /** One for each piece of the plan, in its order. A pause or a mixed file has no legs to measure. */
  pieces: { offsetMs: number; durationMs: number; left?: LegLevels; right?: LegLevels }[];
}
