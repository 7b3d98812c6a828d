import { execFile } from 'node:child_process';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Spool } from '../spool/spool.js';
import { TEST_LEVELS } from '../asterisk/tones.js';
import { readId3Waveform } from '../audio/id3.js';
import { PeakMeter, TOP_LEVEL } from '../audio/peak-meter.js';
import { findProgram } from '../audio/program.js';
import { type Verdict, fault, ok, unlessFreePbx } from './finding.js';
import { withTempFolder } from './host.js';

/** Above a beep on top of the loudest part, and well below the secret. */
const LEAK_LEVEL = 15_000;
const TOLERANCE = 0.2;
/** Longer than both beeps. */
const LEAST_STRETCH_MS = 200;

type Peaks = Record<'left' | 'right', number[]>;

const leak = (where: string) =>
  fault(
    `PAUSED AUDIO WAS RECORDED ${where}`,
    "Take no card numbers on this PBX until a test call passes. Fix the other faults, and read Asterisk's log and serve's.",
  );

/** Looks at every sample that the call has on disk, merged or not. */
export async function spoolHoldsSecret(spool: Spool, id: string): Promise<boolean> {
  const files = spool
    .stepsAfter(id, 0)
    .flatMap((_, index) => Object.values(spool.segmentFiles(id, index + 1) ?? {}));
  if (files.length === 0) throw new Error('it has no segments in the spool');
  for (const file of files) {
    const pcm = await readFile(file);
    for (let at = 0; at + 1 < pcm.length; at += 2) if (pcm.readInt16LE(at) > LEAK_LEVEL) return true;
  }
  return false;
}

/** Judges the test call's MP3 by its levels: each part has its own, and the paused sound is far the loudest. */
export async function judge(mp3: Buffer, durationMs: number, isOnDisk: boolean): Promise<Verdict> {
  const lame = findProgram('lame');
  const peaks = lame ? await decodedPeaks(lame, mp3) : readId3Waveform(mp3);
  const basis = lame
    ? 'the stored MP3, decoded by lame'
    : "the stored MP3's waveform, which was measured as it was encoded (install lame to have it decoded)";
  const missing: string[] = [];
  for (const [party, side] of [
    ['outside', 'left'],
    ['inside', 'right'],
  ] as const) {
    const levels = (peaks?.[side] ?? []).map((peak) => 32_768 * (peak / TOP_LEVEL) ** 2);
    if (levels.some((level) => level > LEAK_LEVEL)) {
      return leak(`from the ${party} party, judged by ${basis}${isOnDisk ? ' and by its segments' : ''}`);
    }
    for (const part of ['first', 'second', 'third'] as const) {
      const columns = levels.filter((level) => Math.abs(level / TEST_LEVELS[party][part] - 1) < TOLERANCE);
      if (columns.length * durationMs <= LEAST_STRETCH_MS * levels.length) missing.push(`${part} ${party}`);
    }
  }
  if (isOnDisk) return leak('in a segment in the spool, though the MP3 has none');
  if (missing.length > 0) {
    return fault(
      `the recording lacks these parts: ${missing.join(', ')}; judged by ${basis}`,
      unlessFreePbx(
        "Run pbx-config again to renew the test sounds, and read Asterisk's log for MixMonitor's errors.",
      ),
    );
  }
  return ok(
    `paused and resumed by keys and by API. All three parts of both parties are on their own sides, and nothing played in the pauses is there, judged by ${basis}. Nor was it in the spool's segments`,
  );
}

function decodedPeaks(lame: string, mp3: Buffer): Promise<Peaks> {
  return withTempFolder(async (folder) => {
    const file = join(folder, 'call.mp3');
    await writeFile(file, mp3);
    const options = { encoding: 'buffer', timeout: 10_000, maxBuffer: 2 ** 24 } as const;
    const { stdout } = await promisify(execFile)(lame, ['--quiet', '--decode', '-t', file, '-'], options);
    const peaksOf = (channel: number) => {
      const meter = new PeakMeter();
      meter.add(
        Int16Array.from({ length: stdout.length >> 2 }, (_, at) => stdout.readInt16LE(4 * at + 2 * channel)),
      );
      return [...meter.finish()];
    };
    return { left: peaksOf(0), right: peaksOf(1) };
  });
}
