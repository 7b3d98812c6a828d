import { basename } from 'node:path';
import { isAudioPath } from '../audio/formats.js';

export type Role = 'left' | 'right' | 'mixed';

export interface SegmentFile {
  path: string;
  name: string;
  startMs: number;
  role: Role;
}

export interface NamedSegment {
  startMs: number;
  files: Partial<Record<Role, string>>;
}

/** The greedy NAME leaves only the last number to be the time: seconds, or 13 digits of milliseconds. */
const SEGMENT_NAME = /^(?<name>.+)_(?<epoch>\d{1,10}|\d{13})(?<leg>-in|-out)?\.[^.]+$/s;

/** Asterisk formats that we cannot decode. Passing over one would leave a hole in its call, so it fails it. */
const UNREADABLE = /\.(g719|g723|g723sf|g726-\d\d|g729|ilbc|siren7|siren14|ogg|opus|spx\d*|vox|au)$/i;

export const looksLikeAudio = (path: string): boolean => isAudioPath(path) || UNREADABLE.test(path);

export function parseSegmentName(path: string): SegmentFile | undefined {
  const { name, epoch, leg } = SEGMENT_NAME.exec(basename(path))?.groups ?? {};
  if (!name || !epoch || !looksLikeAudio(path)) return undefined;
  const startMs = Number(epoch) * (epoch.length === 13 ? 1 : 1000);
  return { path, name, startMs, role: leg === '-in' ? 'left' : leg === '-out' ? 'right' : 'mixed' };
}

export function groupByCall(files: SegmentFile[]): Map<string, SegmentFile[]> {
  const calls = new Map<string, SegmentFile[]>();
  for (const file of files) {
    const call = calls.get(file.name) ?? [];
    call.push(file);
    calls.set(file.name, call);
  }
  return calls;
}

/** Pairs the files of one call and orders them by time. Throws if two claim the same place. */
export function orderSegments(files: SegmentFile[]): NamedSegment[] {
  const segments = new Map<number, NamedSegment>();
  for (const { path, startMs, role } of files) {
    const segment = segments.get(startMs) ?? { startMs, files: {} };
    const rival = segment.files[role];
    if (rival !== undefined) throw new Error(`${rival} and ${path} claim the same place in one call`);
    segment.files[role] = path;
    segments.set(startMs, segment);
  }
  return [...segments.values()].sort((a, b) => a.startMs - b.startMs);
}
