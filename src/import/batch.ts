import { hash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Gap, MergePlan, MergeResult } from '../audio/plan.js';
import { reasonWithoutPath } from '../lib/errors.js';
import { withReadablePieces } from '../audio/foreign-formats.js';
import type { Zone } from '../reports/time-zone.js';
import { isCallId } from '../spool/spool.js';
import { type FoundCall, startOf } from './found-call.js';
import { formatStamp, MAX_FILES_A_CALL, readStamp, stampOf, type Stamp } from './stamp.js';

export interface BatchOptions {
  out: string;
  gap: Gap;
  mono: boolean;
  silenceDtmf: boolean;
  /** Allows replacing an MP3 that holds audio which these inputs do not. */
  overwrite: boolean;
  dryRun: boolean;
  /** Of the times in names. */
  zone: Zone;
  /** How many calls are in hand at once. */
  width: number;
  merge: (plan: MergePlan, outFile: string) => Promise<MergeResult | null>;
  onOutcome: (outcome: Outcome) => void;
  signal: AbortSignal;
}

export type Outcome = { name: string; file: string; doubt?: string } & (
  | { status: 'failed'; error: string }
  | ({ inputs: string[]; live: boolean } & (
      { status: 'planned' | 'unchanged' | 'empty' } | ({ status: 'merged' } & MergeResult)
    ))
);

/** Merges each call that needs it. A call that fails is an outcome like any other. */
export async function mergeCalls(calls: FoundCall[], options: BatchOptions): Promise<void> {
  const queue = groupByOutput(withDistinctNames(calls)).values();
  const work = async () => {
    for (const sameOutput of queue) {
      // A long run of unchanged calls never waits, and would keep a signal from being heard.
      await nextTurn();
      for (const [index, call] of sameOutput.entries()) {
        if (options.signal.aborted) return;
        // --overwrite is for what an earlier run left, never for a call of this one.
        const overwrite = options.overwrite && index === 0;
        const rival = sameOutput.find((other) => other !== call && other.name === call.name);
        options.onOutcome(await mergeCall(call, rival, { ...options, overwrite }));
      }
    }
  };
  await Promise.all(Array.from({ length: options.width }, work));
}

/** Separate calls of one name, as in two folders, each get a suffix that follows from where they are. */
function withDistinctNames(calls: FoundCall[]): FoundCall[] {
  const counts = new Map<string, number>();
  for (const { name } of calls) counts.set(name, (counts.get(name) ?? 0) + 1);
  return calls.map((call) =>
    counts.get(call.name) === 1 || isCallId(call.name)
      ? call
      : {
          ...call,
          name: `${call.name}-${hash('sha256', call.origin).slice(0, 8)}`,
          doubt: call.doubt ?? 'another call has the same name',
        },
  );
}

/** A file system may take two spellings for one name. Such calls go in turn, so each sees the last one's MP3. */
function groupByOutput(calls: FoundCall[]): Map<string, FoundCall[]> {
  const groups = new Map<string, FoundCall[]>();
  for (const call of calls) {
    const key = call.name.normalize().toLowerCase();
    groups.set(key, [...(groups.get(key) ?? []), call]);
  }
  return groups;
}

async function mergeCall(
  call: FoundCall,
  rival: FoundCall | undefined,
  options: BatchOptions,
): Promise<Outcome> {
  const { name, doubt } = call;
  const file = join(options.out, `${name}.mp3`);
  try {
    if (rival) throw new Error(`${call.origin} and ${rival.origin} would both become ${file}`);
    const contents = await call.read();
    const { pieces, details, live, files: inputs } = contents;
    if (inputs.length > MAX_FILES_A_CALL)
      throw new Error(`a call may have at most ${MAX_FILES_A_CALL} files`);
    const known = { name, file, doubt, inputs, live };
    if (!pieces.some((piece) => piece.kind === 'segment')) return { ...known, status: 'empty' };

    const stamp = stampOf(contents, options);
    if (isUpToDate(file, stamp, options.overwrite)) return { ...known, status: 'unchanged' };
    if (options.dryRun) return { ...known, status: 'planned' };

    const startMs = startOf(details, options.zone);
    const date = startMs === undefined ? undefined : new Date(startMs).toISOString();
    const tags = { title: name, date, comment: formatStamp(stamp) };
    const { gap, mono, silenceDtmf } = options;
    const result = await withReadablePieces(
      pieces,
      (readable) => options.merge({ pieces: readable, gap, mono, silenceDtmf, tags }, file),
      options.signal,
    );
    return result ? { ...known, status: 'merged', ...result } : { ...known, status: 'empty' };
  } catch (error) {
    return { name, file, status: 'failed', error: reasonWithoutPath(error) };
  }
}

/** Throws rather than let an MP3 be replaced that may be the only copy of some audio. */
function isUpToDate(file: string, wanted: Stamp, overwrite: boolean): boolean {
  if (!existsSync(file)) return false;
  const found = readStamp(file);
  if (found?.recipe === wanted.recipe) return true;
  if (overwrite || found?.sources.every((source) => wanted.sources.includes(source))) return false;
  const history = found
    ? 'was made from files that are not among these inputs'
    : 'was not made by this command';
  throw new Error(`${file} ${history}; choose another --out, or pass --overwrite`);
}
