import { dirname } from 'node:path';
import { durationMs, probe } from '../audio/formats.js';
import type { Piece } from '../audio/plan.js';
import type { CallContents, FoundCall } from './found-call.js';
import { groupByCall, orderSegments, type NamedSegment, type SegmentFile } from './names.js';

/** A call may run past midnight into the next day's folder. After a longer gap, a shared name is chance. */
const MAX_GAP_ACROSS_FOLDERS_MS = 15 * 60_000;
/** File names hold whole seconds, so a segment may seem to start before the last one has ended. */
const MAX_OVERLAP_ACROSS_FOLDERS_MS = 2000;

/** The calls among files that are named `NAME_EPOCH`. */
export function namedCalls(files: SegmentFile[]): FoundCall[] {
  return [...groupByCall(files)].map(([name, own]) => ({
    name,
    origin: own[0]?.path ?? name,
    read: () => contentsOf(own),
  }));
}

function contentsOf(files: SegmentFile[]): CallContents {
  const segments = orderSegments(files);
  const pieces: Piece[] = [];
  let previous: { path: string; endMs: number } | undefined;

  for (const segment of segments) {
    const chosen = bestFiles(segment);
    const audio = Object.values(chosen).map(probe);
    const path = audio.find((file) => file.length > 0)?.path;
    if (path === undefined) continue;

    if (previous) {
      const gapMs = segment.startMs - previous.endMs;
      requireOneCall(previous.path, path, gapMs);
      pieces.push({ kind: 'pause', durationMs: Math.max(0, gapMs) });
    }
    pieces.push({ kind: 'segment', ...chosen });
    previous = { path, endMs: segment.startMs + Math.max(...audio.map(durationMs)) };
  }
  return { pieces, startMs: segments[0]?.startMs, live: false, files: files.map((file) => file.path) };
}

/** Monitor may leave its mix beside the legs. Two legs are better than the mix, and the mix than one leg. */
function bestFiles({ files }: NamedSegment): NamedSegment['files'] {
  const { left, right, mixed } = files;
  if (mixed === undefined) return files;
  return left !== undefined && right !== undefined ? { left, right } : { mixed };
}

function requireOneCall(earlier: string, later: string, gapMs: number): void {
  if (dirname(earlier) === dirname(later)) return;
  if (gapMs >= -MAX_OVERLAP_ACROSS_FOLDERS_MS && gapMs <= MAX_GAP_ACROSS_FOLDERS_MS) return;
  throw new Error(`${earlier} and ${later} look like two calls of one name; give each folder its own --out`);
}
