import { durationMs, excerpt, probe, type AudioFile } from './formats.js';
import type { MergePlan, Piece } from './plan.js';
import { HOUR_MS } from '../lib/time.js';

const MAX_PIECES = 10_000;
const MAX_SILENCE_HOURS = 24;
/** The Info frame counts bytes in 32 bits, which run out after 298 hours. */
const MAX_HOURS = 250;

export interface Segment {
  kind: 'segment';
  left?: AudioFile;
  right?: AudioFile;
  mixed?: AudioFile;
}
export type ProbedPiece = Segment | Extract<Piece, { kind: 'pause' }>;

/** Opens every file and checks every limit, so that a bad plan fails before any encoding is spent on it. */
export function probePlan({ pieces, gap }: MergePlan): ProbedPiece[] {
  if (pieces.length > MAX_PIECES)
    throw new Error(`a call may have at most ${MAX_PIECES} segments and pauses`);
  const probed = pieces.map(probePiece);
  checkCallLength(lengthMs(probed, gap));
  return probed;
}

export function checkCallLength(ms: number): void {
  if (ms > MAX_HOURS * HOUR_MS) throw new Error(`a call may last at most ${MAX_HOURS} hours`);
}

/** Without the markers of its pauses. */
export function lengthMs(pieces: ProbedPiece[], gap: MergePlan['gap']): number {
  let totalMs = 0;
  for (const piece of pieces) {
    if (piece.kind === 'segment') totalMs += segmentMs(piece);
    else if (gap === 'silence') totalMs += silenceMs(piece.durationMs);
  }
  return totalMs;
}

export const holdsAudio = (piece: ProbedPiece): boolean => piece.kind === 'segment' && segmentMs(piece) > 0;

function probePiece(piece: Piece): ProbedPiece {
  if (piece.kind === 'pause') return piece;
  const paths = [piece.left, piece.right, piece.mixed];
  const [left, right, mixed] = paths.map((path) =>
    path === undefined ? undefined : excerpt(probe(path), piece.fromMs, piece.toMs),
  );
  return { kind: 'segment', left, right, mixed };
}

const segmentMs = ({ left, right, mixed }: Segment): number =>
  Math.max(...[left, right, mixed].map((file) => (file ? durationMs(file) : 0)));

function silenceMs(pauseMs: number): number {
  if (pauseMs <= MAX_SILENCE_HOURS * HOUR_MS) return pauseMs;
  throw new Error(`a pause of over ${MAX_SILENCE_HOURS} hours cannot be kept as silence`);
}
