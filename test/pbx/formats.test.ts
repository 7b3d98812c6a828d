import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { decode } from '../../src/audio/decode.js';
import { probe } from '../../src/audio/formats.js';
import { labVersions } from '../lab/asterisk-install.js';
import { readSln, readWav } from '../lab/audio.js';
import { Pbx } from '../lab/pbx.js';
import { level, listenTo } from '../unit/audio/files.js';
import { FIRST_FETCH_MS, programFolder, type ProgramName } from '../audio/programs.js';
import { runMerge } from '../audio/run-merge.js';

const { max, sqrt } = Math;

/** From 0 to 1, at the best delay of up to 5 ms: Asterisk's resampler and G.722 each add a little. */
function likeness(original: Int16Array, copy: Int16Array): number {
  const dot = (a: Int16Array, b: Int16Array) => a.reduce((sum, sample, i) => sum + sample * (b[i] ?? 0), 0);
  const matches = Array.from({ length: 40 }, (_, delay) => dot(original, copy.subarray(delay)));
  return max(...matches) / sqrt(dot(original, original) * dot(copy, copy));
}

describe.each(labVersions)('speech written by Asterisk %i', (version) => {
  let pbx: Pbx;
  let speech: string;

  beforeAll(async () => {
    pbx = await Pbx.create({ version });
    await pbx.start();
    speech = join(pbx.soundsDir, 'hello-world.wav');
    await programFolder(join(pbx.dir, 'fetched'), []);
  }, FIRST_FETCH_MS);
  afterAll(() => pbx.stop());

  async function convert(from: string, to: string): Promise<string> {
    expect(await pbx.cli(`file convert ${from} ${to}`)).toContain('Converted');
    return to;
  }

  /** Each file as it was closed, and as a crash leaves it: with a stale header and a torn last frame. */
  async function writeCalls(dir: string, extension: string): Promise<void> {
    const closed = await convert(speech, join(dir, `${extension}_1-in.${extension}`));
    const bytes = readFileSync(closed);
    if (/^wav/i.test(extension)) bytes.writeUInt32LE(0, bytes.indexOf('data') + 4);
    writeFileSync(join(dir, `${extension}-crashed_1-in.${extension}`), bytes.subarray(0, -3));
    copyFileSync(closed, join(dir, `${extension}_1-out.${extension}`));
  }

  test.each<[string, ProgramName[], string[]]>([
    ['no other program', [], ['wav', 'wav16', 'sln', 'sln16', 'sln48', 'ulaw', 'alaw']],
    ['ffmpeg', ['lame', 'ffmpeg'], ['WAV', 'gsm', 'g722']],
    ['sox', ['lame', 'sox'], ['WAV']],
  ])('is read with %s', async (_, programs, extensions) => {
    const dir = join(pbx.dir, `with-${programs.join('-')}`);
    mkdirSync(dir);
    for (const extension of extensions) await writeCalls(dir, extension);

    const path = await programFolder(join(dir, 'bin'), programs);
    expect(await runMerge([dir, '--out', dir], { path })).toMatchObject({ status: 0, stderr: '' });

    const original = readWav(speech);
    for (const name of extensions.flatMap((extension) => [extension, `${extension}-crashed`])) {
      const { left, right, durationMs } = await listenTo(join(dir, `${name}.mp3`));
      const found = {
        name,
        sameLength: Math.abs(durationMs - original.length / 8) <= 60,
        sameLevel: Math.abs(level(left) - level(original)) < 1.5,
        sameWords: likeness(original, left) > 0.9,
        hasRight: likeness(original, right) > 0.9,
      };
      const hasRight = !name.endsWith('crashed');
      expect(found).toEqual({ name, sameLength: true, sameLevel: true, sameWords: true, hasRight });
    }
  });

  test.each(['ulaw', 'alaw'])('every %s byte decodes as Asterisk decodes it', async (law) => {
    const file = join(pbx.dir, `codes.${law}`);
    writeFileSync(
      file,
      new Uint8Array(320).map((_, i) => i),
    );

    const ours: number[] = [];
    for await (const block of decode(probe(file), 'both', new AbortController().signal)) ours.push(...block);
    expect(ours).toEqual([...readSln(await convert(file, `${file}.sln`))]);
  });
});
