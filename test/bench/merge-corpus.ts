import { appendFileSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findAsterisk, labVersions } from '../lab/asterisk-install.js';
import { hiss, readWav } from '../lab/audio.js';
import { waveHeader } from '../unit/audio/files.js';

const RATE = 8000;
const CHUNK_SECONDS = 60;

/** When the two segments of a call of this length begin. */
export const segmentEpochs = (seconds: number) => [1_700_000_000, 1_700_000_020 + seconds / 2];

/** Ten minutes of Asterisk's recorded prompts, spoken in turn by the two sides over line noise. */
export async function conversation(): Promise<Record<'in' | 'out', Int16Array>> {
  const { speechDir } = await findAsterisk(labVersions[0]);
  const length = 600 * RATE;
  const legs = { in: hiss().read(0, length), out: hiss().read(RATE / 2, length) };
  const prompts = readdirSync(speechDir).filter((name) => /^(vm|conf|queue|demo)-.*\.wav$/.test(name));
  for (let turn = 0, at = 0; at < length; turn++) {
    const words = readWav(join(speechDir, prompts[turn % prompts.length])).subarray(0, length - at);
    legs[turn % 2 ? 'out' : 'in'].set(words, at);
    at += words.length + RATE / 4;
  }
  return legs;
}

/** Calls with one pause each, as the pairs of WAV files that Monitor writes. */
export function writeCalls(
  folder: string,
  legs: Record<string, Int16Array>,
  calls: number,
  seconds: number,
): void {
  mkdirSync(folder, { recursive: true });
  const segmentSeconds = seconds / 2;
  for (let call = 0; call < calls; call++) {
    for (const [index, epoch] of segmentEpochs(seconds).entries()) {
      for (const [leg, samples] of Object.entries(legs)) {
        const path = join(folder, `call${call}_${epoch}-${leg}.wav`);
        writeFileSync(path, waveHeader({ length: segmentSeconds * RATE * 2 }));
        for (let done = 0; done < segmentSeconds; done += CHUNK_SECONDS) {
          const from = (call * 37 + index * segmentSeconds + done) % (samples.length / RATE - CHUNK_SECONDS);
          const to = from + Math.min(CHUNK_SECONDS, segmentSeconds - done);
          appendFileSync(path, samples.subarray(from * RATE, to * RATE));
        }
      }
    }
  }
}
