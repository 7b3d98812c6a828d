import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { getPriority, tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import type { MergePlan, Piece } from '../../src/audio/plan.js';
import { MergePool } from '../../src/audio/pool.js';
import { until } from '../lab/wait.js';
import { heard, level, listenTo, put, putWav, sine, waveHeader } from '../unit/audio/files.js';
import { FIRST_FETCH_MS, programFolder } from './programs.js';

const root = mkdtempSync(join(tmpdir(), 'callreel-pool-'));
const input = (name: string) => join(root, 'in', name);
const outDir = join(root, 'out');
const out = join(outDir, 'call.mp3');
const [low, high] = [put(input('low.sln'), sine(500, 1000)), put(input('high.sln'), sine(1900, 1000))];
const talk: Piece = { kind: 'segment', left: low, right: high };
const planOf = (pieces: Piece[], rest: Partial<MergePlan> = {}): MergePlan => ({
  pieces,
  gap: 'skip',
  tags: { title: 'call' },
  ...rest,
});
const allDay = planOf([talk, { kind: 'pause', durationMs: 86_400_000 }], { gap: 'silence' });

const pools: MergePool[] = [];
let programs: string;

/** A pool keeps the PATH that it was made under. */
function poolWith(
  path: string,
  options: Partial<ConstructorParameters<typeof MergePool>[0]> = {},
): MergePool {
  const ownPath = process.env.PATH;
  process.env.PATH = path;
  pools.push(new MergePool({ threads: 1, lowPriority: false, ...options }));
  process.env.PATH = ownPath;
  return pools.at(-1);
}

/** Empty for a thread or process that has just ended. */
function procFile(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    return '';
  }
}

const children = () =>
  readdirSync('/proc/self/task')
    .flatMap((thread) => procFile(`self/task/${thread}/children`).match(/\d+/g) ?? [])
    .map(Number)
    .filter((pid) => procFile(`${pid}/cmdline`).includes('/lame'));

beforeAll(async () => {
  programs = await programFolder(join(root, 'bin'), ['lame', 'ffprobe']);
}, FIRST_FETCH_MS);
beforeEach(() => {
  rmSync(outDir, { recursive: true, force: true });
  mkdirSync(outDir);
});
afterAll(async () => {
  await Promise.all(pools.map((pool) => pool.close()));
  rmSync(root, { recursive: true });
});

describe.each(['lame', 'wasm'] as const)('with %s', (encoder) => {
  const pathFor = () => (encoder === 'lame' ? programs : root);
  let pool: MergePool;
  beforeAll(() => {
    pool = poolWith(pathFor());
  });

  test('each party has its own channel, and the result describes the file', async () => {
    const result = await pool.merge(planOf([talk, { kind: 'segment', left: high }]), out);

    const { left, right, durationMs, sampleRate } = await listenTo(out);
    expect([durationMs, sampleRate]).toEqual([2000, 8000]);
    expect([heard(left, 500), heard(left, 1900)]).toEqual([[[0, 1000]], [[1000, 2000]]]);
    expect([heard(right, 500), heard(right, 1900)]).toEqual([[], [[0, 1000]]]);
    expect(level(right.subarray(10_000))).toBeLessThan(-60);

    const bytes = readFileSync(out);
    const sha256 = createHash('sha256').update(bytes).digest('hex');
    expect(result).toMatchObject({ durationMs, bytes: bytes.length, sha256, encoder });
    expect(readdirSync(outDir)).toEqual(['call.mp3']);
  });

  test.each([
    ['skip', 0, []],
    ['silence', 5000, []],
    ['tone', 300, [[1000, 1300]]],
  ] as const)('a pause as %s', async (gap, pauseMs, marker) => {
    const { pieces } = await pool.merge(
      planOf([talk, { kind: 'pause', durationMs: 5000 }, talk], { gap }),
      out,
    );

    expect(pieces).toMatchObject([
      { offsetMs: 0, durationMs: 1000 },
      { offsetMs: 1000, durationMs: pauseMs },
      { offsetMs: 1000 + pauseMs, durationMs: 1000 },
    ]);
    const { left, right, durationMs } = await listenTo(out);
    expect(durationMs).toBe(2000 + pauseMs);
    expect(heard(left, 500).at(-1)[1]).toBe(durationMs);
    expect([heard(left, 1000), heard(right, 1000)]).toEqual([marker, marker]);
  });

  test.each([1, 575, 576, 577, 1152, 32_768, 32_769])('%i samples decode to as many', async (count) => {
    const left = put(input('exact.sln'), sine(500, 5000).subarray(0, count), Uint8Array.of(7));
    await pool.merge(planOf([{ kind: 'segment', left }]), out);

    expect((await listenTo(out)).left).toHaveLength(count);
  });

  test.each([false, true])('another reader sees the format and the tags (mono: %s)', async (mono) => {
    const tags = { title: 'Zoë «北京» 📞', date: '2024-03-09T17:05:59.000Z', comment: 'two\nlines' };
    await pool.merge(planOf([talk], { tags, mono }), out);

    const args = ['-v', 'error', '-of', 'json', '-show_format', '-show_streams', out];
    const { format, streams } = JSON.parse(String(execFileSync(join(programs, 'ffprobe'), args)));
    const waveform = { 'id3v2_priv.callreel.waveform': expect.any(String) };
    expect(format.tags).toEqual({ ...tags, ...waveform, date: '2024-03-09 17:05' });
    expect(streams).toMatchObject([{ sample_rate: '8000', bit_rate: '32000', channels: mono ? 1 : 2 }]);
    const { left, durationMs } = await listenTo(out);
    expect([durationMs, heard(left, 500), heard(left, 1900)]).toEqual([
      1000,
      [[0, 1000]],
      mono ? [[0, 1000]] : [],
    ]);
  });

  test('closing aborts running and waiting merges, and leaves no file or child', async () => {
    const doomed = poolWith(pathFor());
    const merges = Promise.allSettled([doomed.merge(allDay, out), doomed.merge(allDay, `${out}2`)]);
    await until('the encoder to write', () =>
      readdirSync(outDir).some((name) => readFileSync(join(outDir, name)).length > 9000),
    );
    await doomed.close();

    expect([readdirSync(outDir), children()]).toEqual([[], []]);
    const aborted = { reason: { message: expect.stringContaining('the merge was aborted') } };
    expect(await merges).toMatchObject([aborted, aborted]);
    await expect(doomed.merge(planOf([talk]), out)).rejects.toThrow('aborted');
  });
});

describe('any encoder', () => {
  let pool: MergePool;
  beforeAll(() => {
    pool = poolWith(programs);
  });

  test('digital silence is measured for each leg, with its padding', async () => {
    const holed = put(input('holed.sln'), sine(500, 100), new Int16Array(400), sine(500, 100).subarray(1));
    const { pieces } = await pool.merge(
      planOf([
        { ...talk, right: holed },
        { kind: 'segment', right: low },
      ]),
      out,
    );

    const silence = (total: number, longest: number) => ({
      digitalSilenceMs: total,
      longestDigitalSilenceMs: longest,
      choppedMs: expect.any(Number),
    });
    expect(pieces).toMatchObject([
      { left: silence(0, 0), right: silence(800, 750) },
      { left: silence(1000, 1000), right: silence(0, 0) },
    ]);
  });

  test('a mono mix goes to both channels, and a stereo one keeps its sides', async () => {
    const [a, b] = [sine(500, 1000, 16_000), sine(1900, 1000, 16_000)];
    const both = new Int16Array(32_000).map((_, i) => (i % 2 ? b : a)[i >> 1]);
    const stereo = putWav(input('stereo.wav'), both, { rate: 16_000, channels: 2 });
    await pool.merge(planOf([low, stereo].map((mixed) => ({ kind: 'segment', mixed }))), out);

    const { left, right } = await listenTo(out);
    expect([heard(left, 500), heard(left, 1900)]).toEqual([[[0, 2000]], []]);
    expect([heard(right, 500), heard(right, 1900)]).toEqual([[[0, 1000]], [[1000, 2000]]]);
  });

  test('no sample means no file, even with a pause to fill', async () => {
    const [left, right] = [put(input('torn.sln'), Uint8Array.of(1)), put(input('bare.wav'), waveHeader({}))];
    const pieces: Piece[] = [
      { kind: 'segment', left, right },
      { kind: 'pause', durationMs: 900 },
      { kind: 'segment' },
    ];

    expect(await pool.merge(planOf(pieces, { gap: 'silence' }), out)).toBeNull();
    expect(readdirSync(outDir)).toEqual([]);
  });

  test.each([
    [input('gone.sln'), 'no such file'],
    [join(root, 'in'), 'it is not a regular file'],
    [put(input('text.wav'), Buffer.from('not audio')), 'it is not a RIFF WAVE file'],
    [putWav(input('deep.wav'), sine(500, 30), { bits: 24 }), '24-bit PCM is not supported'],
    [putWav(input('slow.wav'), sine(500, 30), { rate: 0 }), 'a sample rate of 0 Hz'],
    [put(input('wide.g722'), new Uint8Array(80)), 'this format needs ffmpeg, which is not on PATH'],
    [put(input('cell.gsm'), new Uint8Array(66)), 'this format needs sox or ffmpeg'],
  ])('an unreadable segment fails the merge and spares the old MP3 (%#)', async (right, cause) => {
    writeFileSync(out, 'old');

    await expect(pool.merge(planOf([talk, { ...talk, right }]), out)).rejects.toThrow(
      `cannot read ${right}: ${cause}`,
    );
    expect([readdirSync(outDir), readFileSync(out, 'utf8'), children()]).toEqual([['call.mp3'], 'old', []]);
  });

  test('a pause too long to be real is refused', async () => {
    const plan = planOf([talk, { kind: 'pause', durationMs: 86_400_001 }], { gap: 'silence' });

    await expect(pool.merge(plan, out)).rejects.toThrow('a pause of over 24 hours');
  });

  test.each([
    [11, 'at most 250 hours'],
    [5001, 'at most 10000 segments and pauses'],
  ])('%i days in one call are refused', async (days, limit) => {
    const pieces = Array(days).fill(allDay.pieces).flat();

    await expect(pool.merge({ ...allDay, pieces }, out)).rejects.toThrow(limit);
  });
});

test('lame runs at the lowest priority while we do not, and its death fails only that merge', async () => {
  const ownPriority = getPriority();
  const pool = poolWith(programs, { lowPriority: true });
  const merge = pool.merge(allDay, out);
  const lame = await until('lame to start', () => children()[0]);

  expect([getPriority(lame), getPriority()]).toEqual([19, ownPriority]);
  process.kill(lame, 'SIGKILL');
  await expect(merge).rejects.toThrow(`cannot write ${out}: lame was killed by SIGKILL`);
  expect(readdirSync(outDir)).toEqual([]);
  expect(await pool.merge(planOf([talk]), out)).toMatchObject({ durationMs: 1000 });
});

test('an encoder that drops frames and still exits 0 is caught', async () => {
  const folder = join(root, 'lossy');
  mkdirSync(folder);
  const script = `#!/bin/sh\nPATH=/usr/bin:/bin\n'${programs}/lame' "$@" | head -c -288\n`;
  writeFileSync(join(folder, 'lame'), script, { mode: 0o755 });

  await expect(poolWith(folder).merge(planOf([talk]), out)).rejects.toThrow('the encoder wrote 4320 bytes');
  expect(readdirSync(outDir)).toEqual([]);
});

test('a decoder that drops audio and still exits 0 is caught', async () => {
  const folder = join(root, 'deaf');
  mkdirSync(folder);
  writeFileSync(join(folder, 'sox'), '#!/bin/sh\nexec /bin/cat\n', { mode: 0o755 });
  const left = put(input('short.gsm'), new Uint8Array(66));

  await expect(poolWith(folder).merge(planOf([{ kind: 'segment', left }]), out)).rejects.toThrow(
    `cannot read ${left}: only 33 of its 320 samples decode`,
  );
});

test('a short call can be kept from lame', async () => {
  const encoderFor = async (inProcessBelowMs: number) =>
    (await poolWith(programs, { inProcessBelowMs }).merge(planOf([talk]), out)).encoder;
  expect([await encoderFor(600_000), await encoderFor(100)]).toEqual(['wasm', 'lame']);
});

test('lame, when demanded and missing, is named', async () => {
  await expect(poolWith(root, { encoder: 'lame' }).merge(planOf([talk]), out)).rejects.toThrow(
    'lame is not on PATH',
  );
});
