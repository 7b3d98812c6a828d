import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { foreignMp3Ms, redactForeignMp3 } from '../../src/audio/foreign-mp3.js';
import { decodeMp3 } from '../lab/audio.js';
import { tempFolders } from '../store/fixtures.js';
import { heard, listenTo, put, putWav, sine, waveHeader } from '../unit/audio/files.js';
import { FIRST_FETCH_MS, programFolder } from './programs.js';
import { runMerge } from './run-merge.js';

const T = 1_788_970_278;
const folder = tempFolders();
const paths: Record<string, string> = {};

beforeAll(async () => {
  for (const name of ['lame', 'sox', 'ffmpeg'] as const) paths[name] = await programFolder(folder(), [name]);
}, FIRST_FETCH_MS);

const run = (name: string, cwd: string, line: string) =>
  execFileSync(join(paths[name], name), line.split(' '), { cwd, stdio: 'pipe' });

async function merge(dir: string, decoder = 'lame') {
  const out = join(dir, 'out');
  const { status, stderr } = await runMerge([dir, '--out', out], { path: paths[decoder] });
  const tonesIn = async (name: string) => {
    const { left, right } = await listenTo(join(out, name));
    return [
      name,
      [left, right].map((side) => [500, 900].filter((hz) => heard(side, hz).length > 0).join()).join('|'),
    ];
  };
  return { status, stderr, mp3s: Object.fromEntries(await Promise.all(readdirSync(out).map(tonesIn))) };
}

test('separate calls never share an MP3, and the legs of one do', async () => {
  const dir = folder();
  const out = 'out-5551234-101-20260909-171200-1788973920.1660';
  const files = {
    '20260909-171118_3125550112-in': 500,
    '20260909-171118_4155550100-in': 900,
    [`6666_${T}-in`]: 500,
    [`6666_${T + 604_800}-in`]: 900,
    [`recv_${out}`]: 900,
    [`trans_${out}`]: 500,
    [`mixed_${T}`]: 500,
    'a/voice': 500,
    'b/voice': 900,
  };
  for (const [name, hz] of Object.entries(files)) putWav(join(dir, `${name}.wav`), sine(hz, 500));
  for (const leg of ['in', 'out']) put(join(dir, `mixed_${T}-${leg}.wav`), waveHeader({}));

  const { status, mp3s } = await merge(dir);
  const [one, other] = Object.keys(mp3s).filter((name) => /^voice-\w{8}\.mp3$/.test(name));
  expect([mp3s[one], mp3s[other]].sort()).toEqual(['500|500', '900|900']);
  expect([status, mp3s]).toEqual([
    0,
    {
      '20260909-171118_3125550112.mp3': '500|',
      '20260909-171118_4155550100.mp3': '900|',
      [`6666_${T}.mp3`]: '500|',
      [`6666_${T + 604_800}.mp3`]: '900|',
      [`${out}.mp3`]: '500|900',
      'mixed.mp3': '500|500',
      [one]: mp3s[one],
      [other]: mp3s[other],
    },
  ]);
  // Its own output, which lies among the input, is neither merged nor mentioned.
  expect(await merge(dir)).toEqual({ status: 0, stderr: '', mp3s });
});

test('a .raw file with two channels is refused with the doubt, and one with a single channel is merged', async () => {
  const dir = folder();
  run('sox', dir, `-n -r 8000 -c 2 -b 16 -e signed stereo_${T}.raw synth 0.5 sine 400 sine 900`);
  put(join(dir, `mono_${T}.raw`), sine(500, 500));
  expect(await merge(dir)).toEqual({
    status: 1,
    stderr: expect.stringContaining('seems to have two channels'),
    mp3s: { 'mono.mp3': '500|500' },
  });
});

test.each(['ffmpeg', 'sox', 'lame'])('other formats, with only %s on PATH', async (decoder) => {
  const dir = folder();
  const formats = { eight: '-b 8', deep: '-b 24', float: '-e float -b 32', adpcm: '-e ima-adpcm' };
  for (const [name, options] of Object.entries(formats))
    run('sox', dir, `-n -r 8000 -c 1 ${options} ${name}_${T}.wav synth 0.5 sine 500 vol 0.3`);
  run('sox', dir, `-n -r 48000 -c 2 -b 16 -t wav wide_${T}.wav48 synth 0.5 sine 500 sine 900 vol 0.3`);
  run('sox', dir, `-n -r 8000 -c 1 -b 8 eight_${T + 5}.wav synth 0.5 sine 900 vol 0.3`);
  if (decoder === 'ffmpeg') {
    run('ffmpeg', dir, `-i deep_${T}.wav opus_${T}.webm`);
    run('ffmpeg', dir, `-i deep_${T}.wav -rf64 always large_${T}.wav`);
    writeFileSync(join(dir, 'list.ogg'), `ffconcat version 1.0\nfile deep_${T}.wav\n`);
  }
  const decoded = {
    'eight.mp3': '500,900|500,900',
    'deep.mp3': '500|500',
    'float.mp3': '500|500',
    'adpcm.mp3': '500|500',
  };
  const expected = {
    ffmpeg: {
      status: 1,
      stderr: expect.stringMatching(/^failed list: .*ffmpeg: .*\n$/),
      mp3s: { ...decoded, 'opus.mp3': '500|500', 'large.mp3': '500|500' },
    },
    sox: { status: 0, stderr: '', mp3s: decoded },
    lame: {
      status: 1,
      stderr: expect.stringContaining('8-bit PCM is not supported; with ffmpeg on PATH'),
      mp3s: {},
    },
  }[decoder];
  expect(await merge(dir, decoder)).toEqual({
    ...expected,
    mp3s: { ...expected.mp3s, 'wide.mp3': '500|900' },
  });
});

test.each([
  '-b 16 --resample 8 -m m',
  '-b 8 --resample 22.05 -m m -t',
  '-b 128 --resample 44.1 -m s -p --tt Title --add-id3v2',
  '-V 9 --resample 32',
])("a range of another encoder's MP3 (%s) is redacted, and the rest decodes as before", async (options) => {
  const dir = folder();
  run(
    'sox',
    dir,
    '-n -r 8000 -c 2 -b 16 a.wav synth 2 sine 500 vol 0.3 : synth 1 sine 900 vol 0.3 : synth 2 sine 500 vol 0.3',
  );
  run('lame', dir, `${options} a.wav a.mp3`);
  const mp3 = readFileSync(join(dir, 'a.mp3'));
  expect(foreignMp3Ms(mp3)).toBeCloseTo(5100, -2.6);
  expect(
    foreignMp3Ms(Buffer.concat([mp3.subarray(0, 3000), Buffer.from('junk'), mp3.subarray(3000)])),
  ).toBeUndefined();

  async function spansIn(bytes: Buffer) {
    writeFileSync(join(dir, 'b.mp3'), bytes);
    run('ffmpeg', dir, '-y -xerror -err_detect crccheck+explode -i b.mp3 -ar 8000 -ac 1 -f s16le b.sln');
    const samples = new Int16Array(new Uint8Array(readFileSync(join(dir, 'b.sln'))).buffer);
    return { talk: heard(samples, 500), secret: heard(samples, 900) };
  }
  expect((await spansIn(mp3)).secret).toHaveLength(1);
  const { talk, secret } = await spansIn(redactForeignMp3(mp3, [{ fromMs: 2000, toMs: 3000 }]));
  expect(secret).toEqual([]);
  expect(talk.reduce((ms, [from, to]) => ms + to - from, 0)).toBeGreaterThan(2900);
});

test.each([
  '-b 8 --resample 8 -m m',
  '-V 5 --resample 22.05 -m m',
  '-V 2 --resample 44.1 -m j',
  '-b 64 --resample 48 -t',
])(
  "several ranges of another encoder's MP3 (%s) decode to silence, also beside an earlier redaction",
  async (options) => {
    const dir = folder();
    run('sox', dir, '-R -n -r 8000 -c 2 -b 16 a.wav synth 12 pinknoise tremolo 1.3 80');
    run('lame', dir, `${options} a.wav a.mp3`);
    const ranges = [
      [0, 500],
      [3000, 4000],
      [3900, 5100],
      [8000, 8020],
      [11_000, 13_000],
    ];
    const [earlier, ...others] = ranges.toReversed().map(([fromMs, toMs]) => ({ fromMs, toMs }));
    const once = redactForeignMp3(readFileSync(join(dir, 'a.mp3')), [earlier, { fromMs: 2500, toMs: 2600 }]);
    const { left, right, sampleRate } = await decodeMp3(redactForeignMp3(once, others));
    const isSilent = ([from, to]: number[]) =>
      [left, right].every(
        (side) => !side.subarray((from * sampleRate) / 1000, (to * sampleRate) / 1000).some(Boolean),
      );
    expect(ranges.map(isSilent)).toEqual(ranges.map(() => true));
    expect(
      [
        [1400, 1600],
        [6400, 6600],
        [9400, 9600],
      ].map(isSilent),
    ).toEqual([false, false, false]);
  },
);
