import { mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Command, Option } from 'commander';
import { mergeCalls } from '../import/batch.js';
import { Discovery } from '../import/discover.js';
import { MergeSummary } from '../import/report.js';
import type { EncoderChoice } from '../audio/encoders.js';
import { reasonOf, wrapFileError } from '../lib/errors.js';
import { removeAbandonedParts } from '../lib/atomic-file.js';
import type { Gap } from '../audio/plan.js';
import type { MergePool } from '../audio/pool.js';
import { isMp3 } from '../import/named-calls.js';
import { readStamp } from '../import/stamp.js';
import { Zone } from '../reports/time-zone.js';
import { type NamingFlags, schemeOption, timezoneOption, whenInterrupted } from './batch-options.js';

interface Flags extends NamingFlags {
  out: string;
  gap: Gap;
  mono: boolean;
  keepDtmf: boolean;
  json: boolean;
  dryRun: boolean;
  overwrite: boolean;
  encoder: EncoderChoice;
}

export function mergeCommand(): Command {
  return new Command('merge')
    .description('join segment files into one NAME.mp3 a call')
    .argument('<path...>', 'recordings, journals, or folders of them')
    .requiredOption('--out <dir>', 'where the MP3s go')
    .addOption(
      new Option('--gap <gap>', 'what a pause becomes').choices(['skip', 'silence', 'tone']).default('skip'),
    )
    .addOption(schemeOption())
    .addOption(timezoneOption())
    .option('--mono', 'mix both parties into one channel', false)
    .option('--keep-dtmf', 'leave key tones in the audio', false)
    .option('--json', 'print the results as one JSON document', false)
    .option('--dry-run', 'say what would be done, and write nothing', false)
    .option('--overwrite', 'replace an MP3 that was made from other files', false)
    .addOption(
      new Option('--encoder <name>', 'auto is lame where it is on PATH')
        .choices(['auto', 'lame', 'wasm'])
        .default('auto'),
    )
    .action(async (paths: string[], flags: Flags) => {
      try {
        if (!(await merge(paths, flags))) process.exitCode = 1;
      } catch (error) {
        process.stderr.write(`${reasonOf(error)}\n`);
        process.exitCode = 1;
      }
    });
}

/** The output may be among the input. */
const exclude = (path: string) => (isMp3(path) ? (isOurs(path) ? '' : 'it is an MP3 already') : undefined);

function isOurs(mp3: string): boolean {
  try {
    return readStamp(mp3) !== null;
  } catch {
    return false;
  }
}

/** Resolves to whether every call was dealt with. */
async function merge(paths: string[], flags: Flags): Promise<boolean> {
  const found = new Discovery(paths, { scheme: flags.scheme, exclude, skipLinks: true });
  const calls = [];
  for await (const call of found.calls()) calls.push(call);
  if (!flags.dryRun && calls.length > 0) await prepareFolder(flags.out);

  const threads = availableParallelism();
  // Loaded on first use, so that a run with nothing to encode does not pay for it.
  let pool: Promise<MergePool> | undefined;
  const startPool = async () => {
    const { MergePool } = await import('../audio/pool.js');
    return new MergePool({ threads, lowPriority: false, encoder: flags.encoder });
  };
  const closePool = async () => (await pool)?.close();

  const signal = whenInterrupted(closePool);
  const report = new MergeSummary(found, calls.length, flags.json);
  await mergeCalls(calls, {
    ...flags,
    zone: new Zone(flags.timezone),
    silenceDtmf: !flags.keepDtmf,
    width: 2 * threads,
    merge: async (plan, outFile) => (await (pool ??= startPool())).merge(plan, outFile),
    onOutcome: (outcome) => report.add(outcome),
    signal,
  });
  await closePool();
  report.finish();
  return !report.failed && !signal.aborted;
}

async function prepareFolder(folder: string): Promise<void> {
  try {
    mkdirSync(folder, { recursive: true });
    await removeAbandonedParts(folder);
  } catch (error) {
    throw wrapFileError('write', folder, error);
  }
}
