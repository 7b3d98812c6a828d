// Who speaks in the speech benchmark: Piper's and Flite's voices, and people who each recorded the ten digits.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { decode } from '../../../src/audio/decode.js';
import { probe } from '../../../src/audio/formats.js';
import { oneOf } from '../../lab/random.js';

/** The detector was tuned on the first set, and on the calls of `ALSO_TUNED_ON`, which the totals leave out. */
export const SETS = {
  tune: {
    seed: 1,
    voices: ['piper en_US-ljspeech-medium', 'flite slt', 'flite kal16'],
    people: ['george', 'jackson'],
  },
  report: {
    seed: 2,
    voices: ['piper en_US-john-medium', 'flite rms', 'flite awb'],
    people: ['lucas', 'nicolas', 'theo', 'yweweler'],
  },
};

export const ALSO_TUNED_ON = ['lucas', 'nicolas'];

export const joined = (parts: Int16Array[]) =>
  new Int16Array(new Uint8Array(Buffer.concat(parts.map((part) => Buffer.copyBytesFrom(part)))).buffer);

/** At 8 kHz. */
export async function samplesOf(file: string): Promise<Int16Array> {
  const parts = [];
  for await (const part of decode(probe(file), 'both', new AbortController().signal))
    parts.push(part.slice());
  return joined(parts);
}

/** Keeps what it has synthesized in `folder`, for the next run. */
export class Synthesizer {
  constructor(
    private readonly folder: string,
    private readonly piperModels: string,
  ) {
    mkdirSync(folder, { recursive: true });
  }

  fileOf(voice: string, text: string): string {
    return join(this.folder, `${createHash('sha1').update(`${voice} ${text}`).digest('hex')}.wav`);
  }

  /** All at once, since Piper takes long to load a voice. */
  prepare(voice: string, allTexts: string[]): void {
    const texts = [...new Set(allTexts)].filter((text) => !existsSync(this.fileOf(voice, text)));
    const [program, name] = voice.split(' ');
    if (texts.length === 0) return;
    if (program === 'flite') {
      for (const text of texts)
        execFileSync('flite', ['-voice', name, '-t', text, '-o', this.fileOf(voice, text)]);
      return;
    }
    const batch = mkdtempSync(join(this.folder, 'batch-'));
    const model = join(this.piperModels, `${name}.onnx`);
    execFileSync('piper', ['-m', model, '-d', batch], {
      input: `${texts.join('.\n')}.\n`.replace(/([.?])\.$/gm, '$1'),
      stdio: 'pipe',
    });
    // Each is named by the time at which it was made.
    const files = readdirSync(batch).sort((a, b) => parseInt(a) - parseInt(b));
    if (files.length !== texts.length)
      throw new Error(`piper made ${files.length} files of ${texts.length} lines`);
    files.forEach((file, index) => renameSync(join(batch, file), this.fileOf(voice, texts[index])));
    rmSync(batch, { recursive: true });
  }
}

/** Joins one person's recordings of single digits, which are named DIGIT_PERSON_TAKE.wav. */
export function digitReader(folder: string) {
  const files = readdirSync(folder).toSorted();
  return async (person: string, digits: string, random: () => number) => {
    const parts = [];
    for (const digit of digits) {
      const takes = files.filter((name) => name.startsWith(`${digit}_${person}_`));
      if (takes.length === 0) throw new Error(`${folder} has no ${digit}_${person}_*.wav`);
      parts.push(await samplesOf(join(folder, oneOf(random, takes))), new Int16Array(300 + random() * 900));
    }
    return joined(parts);
  };
}
