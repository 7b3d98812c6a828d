import { basename, dirname, join } from 'node:path';
import { fileLengthMs } from '../audio/foreign-formats.js';
import type { Piece } from '../audio/plan.js';
import { HOUR_MS } from '../lib/time.js';
import type { CallContents, FoundCall } from './found-call.js';
import { type ParsedName, type Role, couldBeClockTime, isBorneOut } from './schemes.js';

/** After a longer gap, a shared name is chance. */
const MAX_GAP_MS = 15 * 60_000;
/** File names hold whole seconds, so a segment may seem to start before the last one has ended. */
const MAX_OVERLAP_MS = 2000;
/** A mix may be this much longer than the legs that it was made from. */
const SLACK_MS = 1000;

/** `modifiedMs` is given where the number in the name may not be a time. */
export type NamedFile = ParsedName & { path: string; modifiedMs?: number };
type Legs = Partial<Record<Role, string>>;

/** The files of one recording: its legs and its mix. */
type Recording = [NamedFile, ...NamedFile[]];

interface Segment {
  recording: Recording;
  legs: Legs;
  startMs: number;
  lengthMs: number;
}

/** The calls among files that share a stem or a series. Only a series can be more than one. */
export async function namedCalls(files: NamedFile[], measure = fileLengthMs): Promise<FoundCall[]> {
  const recordings = recordingsOf(files);
  const name = files[0]?.series ?? files[0]?.stem ?? '';
  const whole = (own: Recording[], read: () => Promise<Piece[]>) => toCall(name, own, read);
  const lone = (recording: Recording) => async (): Promise<Piece[]> => {
    const legs = await bestLegs(recording, measure);
    const lengths = await Promise.all(Object.values(legs).map((path) => measure(path, { orGuess: true })));
    return lengths.some(Boolean) ? [{ kind: 'segment', ...legs }] : [];
  };
  if (recordings.length === 1) return recordings.map((recording) => whole([recording], lone(recording)));

  const doubt = doubtAboutTimes(recordings);
  if (doubt)
    return recordings.map((recording) => toCall(recording[0].stem, [recording], lone(recording), doubt));
  try {
    const runs = await runsOf(recordings, measure);
    return runs.map(({ segments, reason }) => {
      const [own, read] = [
        segments.map(({ recording }) => recording),
        () => Promise.resolve(piecesOf(segments)),
      ];
      return runs.length === 1
        ? whole(own, read)
        : toCall(own[0]?.[0].stem ?? name, own, read, reason ?? runs[1]?.reason);
    });
  } catch (error) {
    // Without that file's length the rest cannot be placed, and leaving it out would make a hole.
    return [whole(recordings, () => Promise.reject(error as Error))];
  }
}

function toCall(
  name: string,
  recordings: Recording[],
  pieces: () => Promise<Piece[]>,
  doubt?: string,
): FoundCall {
  const files = recordings.flat();
  const { path = name, scheme, details = {} } = files[0] ?? {};
  const read = async (): Promise<CallContents> => ({
    pieces: await pieces(),
    scheme,
    details,
    live: false,
    files: files.map((file) => file.path),
  });
  return { name, origin: path, doubt, read };
}

/** In order of time. Legs are side by side, so one stem in two folders is two recordings. */
function recordingsOf(files: NamedFile[]): Recording[] {
  const recordings = new Map<string, Recording>();
  for (const file of files) {
    const key = join(dirname(file.path), file.stem);
    recordings.set(key, [...(recordings.get(key) ?? []), file]);
  }
  return [...recordings.values()].sort(([a], [b]) => (a.details.startMs ?? 0) - (b.details.startMs ?? 0));
}

function doubtAboutTimes(recordings: Recording[]): string | undefined {
  const odd = recordings.find(([{ details }]) => details.startMs === undefined);
  if (odd) return `the number in ${basename(odd[0].path)} is not a plausible time`;
  if (recordings.every(([{ stem }]) => couldBeClockTime(stem)))
    return 'the numbers in these names may be clock times';
  return undefined;
}

/** Segments that follow each other closely. `reason` says why a run is not part of the one before. */
async function runsOf(recordings: Recording[], measure: typeof fileLengthMs) {
  const runs: { segments: Segment[]; reason?: string }[] = [];
  let endMs: number | undefined;
  for (const recording of recordings) {
    const legs = await bestLegs(recording, measure);
    const lengths = await Promise.all(Object.values(legs).map((path) => measure(path)));
    const segment = {
      recording,
      legs,
      startMs: recording[0].details.startMs ?? 0,
      lengthMs: Math.max(...lengths),
    };
    const gapMs = segment.startMs - (endMs ?? segment.startMs);
    const last = runs.at(-1);
    const problem = whyApart(gapMs, recording[0], last?.segments.at(-1)?.recording[0]);
    if (last && !problem) last.segments.push(segment);
    else
      runs.push({
        segments: [segment],
        reason: problem && `${basename(recording[0].path)} ${problem} the file before it`,
      });
    endMs = segment.startMs + segment.lengthMs;
  }
  return runs;
}

function whyApart(gapMs: number, file: NamedFile, before = file): string | undefined {
  if (gapMs > MAX_GAP_MS) return 'begins over 15 minutes after';
  if (gapMs < -MAX_OVERLAP_MS) return 'overlaps';
  // Neighbouring phone numbers look like segments. A copy that lost the files' times gave them all much the same one.
  const apartMs = Math.abs((file.modifiedMs ?? NaN) - (before.modifiedMs ?? NaN));
  const areTimes = [file, before].some(({ details, modifiedMs }) => isBorneOut(details, modifiedMs ?? NaN));
  return apartMs > HOUR_MS && !areTimes
    ? 'may end in a phone number, and was written over an hour from'
    : undefined;
}

function piecesOf(segments: Segment[]): Piece[] {
  return segments
    .filter((segment) => segment.lengthMs > 0)
    .flatMap(({ legs, startMs }, index, all): Piece[] => {
      const before = all[index - 1];
      const pauseMs = before && Math.max(0, startMs - before.startMs - before.lengthMs);
      return [
        ...(pauseMs === undefined ? [] : [{ kind: 'pause', durationMs: pauseMs } as const]),
        { kind: 'segment', ...legs },
      ];
    });
}

/** Monitor may leave its mix beside the legs. Two whole legs are better than the mix, and the mix than anything less. */
async function bestLegs(recording: Recording, measure: typeof fileLengthMs): Promise<Legs> {
  const files: Legs = {};
  // An MP3 beside another file of the same leg was made from it.
  const isCopy = (file: NamedFile) =>
    isMp3(file.path) && recording.some(({ role, path }) => role === file.role && !isMp3(path));
  for (const { role, path } of recording.filter((file) => !isCopy(file))) {
    if (files[role] !== undefined)
      throw new Error(`${files[role]} and ${path} claim the same place in one call`);
    files[role] = path;
  }
  const { mixed, ...legs } = files;
  if (mixed === undefined || Object.keys(legs).length === 0) return files;
  const [mixedMs = 0, leftMs = 0, rightMs = 0] = await Promise.all(
    [mixed, legs.left, legs.right].map(async (path) => (path === undefined ? 0 : measure(path))),
  );
  const areWhole = leftMs > 0 && rightMs > 0 && Math.max(leftMs, rightMs) >= mixedMs - SLACK_MS;
  if (!areWhole && mixedMs > 0) return { mixed };
  // In this order, since the keys go into the digest that tells an unchanged call.
  return { ...(legs.left && { left: legs.left }), ...(legs.right && { right: legs.right }) };
}

export const isMp3 = (path: string) => /\.mp3$/i.test(path);
