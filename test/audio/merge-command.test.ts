import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { until } from '../lab/wait.js';
import { heard, listenTo, put, putWav, sine, waveHeader } from '../unit/audio/files.js';
import { keyPress } from '../unit/audio/keys.js';
import { FIRST_FETCH_MS, programFolder } from './programs.js';
import { MAIN, runMerge, startMerge } from './run-merge.js';

const T = 1_700_000_000;
const root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'callreel-merge-')));
let path: string;

beforeAll(async () => {
  path = await programFolder(join(root, 'bin'), ['lame']);
}, FIRST_FETCH_MS);
afterAll(() => fs.rmSync(root, { recursive: true }));

function workspace() {
  const home = fs.mkdtempSync(join(root, 'case-'));
  const [dir, out] = [join(home, 'in'), join(home, 'out')];
  const merge = async (flags: string[] = [], paths = [dir]) => {
    const { status, stdout, stderr } = await runMerge([...paths, '--out', out, '--json', ...flags], { path });
    const report = JSON.parse(stdout);
    const statuses = Object.fromEntries(report.calls.map((call) => [call.name, call.status]));
    return { status, stderr, statuses, ...report };
  };
  const wav = (name: string, hz = 500, ms = 1000) => putWav(join(dir, name), sine(hz, ms));
  return { dir, out, merge, wav, listen: (name: string) => listenTo(join(out, `${name}.mp3`)) };
}

test('an old folder, as it is really found, becomes one MP3 a call', async () => {
  const { dir, out, wav, listen } = workspace();
  const name = '-é "x"_1699999999-in $(y)_7';
  wav(`${name}_999999999-in.wav`, 500);
  wav(`${name}_999999999-out.wav`, 1900, 500);
  wav(`${name}_999999999.wav`, 2500);
  put(join(dir, `${name}_1000000001-in.wav`), waveHeader({}));
  put(join(dir, `${name}_1000000002-out.wav16`), waveHeader({ rate: 16_000 }), sine(700, 1000, 16_000));
  put(join(dir, `${name}_1000000005.sln`), sine(1300, 1000));
  put(join(dir, `deep/unanswered_${T}-in.wav`), waveHeader({}));
  put(join(dir, 'notes.txt'), Buffer.from('not audio'));
  fs.symlinkSync(dir, join(dir, 'deep/loop'));
  wav('beep.wav');
  const mp3 = put(join(dir, `song_${T}.mp3`), Buffer.from('ID3'));
  const misnamed = wav('voice.dat');
  const inputs = () => fs.readdirSync(dir).map((file) => [file, fs.statSync(join(dir, file)).mtimeMs]);
  const before = inputs();

  const args = [dir, join(dir, `${name}_1000000005.sln`), '--out', out, '--gap', 'silence'];
  const { status, stdout, stderr } = await runMerge(args, { path });

  expect([status, stderr.split('\n').sort()]).toEqual([
    0,
    [
      '',
      `ignored ${mp3}: it is an MP3 already`,
      `ignored ${misnamed}: it holds audio, but its extension is not that of audio`,
    ],
  ]);
  expect(stdout).toContain(`wrote ${out}/${name}.mp3 0:07\n`);
  expect(stdout).toMatch(/\n2 merged, 1 without audio\n$/);
  expect([fs.readdirSync(out), inputs()]).toEqual([[`${name}.mp3`, 'beep.mp3'], before]);
  const { left, right } = await listen(name);
  const tones = (samples: Int16Array) => [500, 1900, 700, 1300, 2500].map((hz) => heard(samples, hz).flat());
  expect(tones(left)).toEqual([[0, 1000], [], [], [6000, 7000], []]);
  expect(tones(right)).toEqual([[], [0, 500], [3000, 4000], [6000, 7000], []]);
});

test('each bad file is named with its cause, and the other calls still merge', async () => {
  const { dir, out, merge, wav } = workspace();
  for (const name of ['good', 'junk', 'rare', 'twice']) wav(`${name}_${T}-in.wav`);
  const junk = put(join(dir, `junk_${T}-out.wav`), Buffer.from('<html>'));
  const rare = put(join(dir, `rare_${T + 9}-in.g729`), Buffer.alloc(20));
  put(join(dir, `twice_${T}-in.sln`), sine(500, 100));
  fs.symlinkSync('nowhere', join(dir, `red\x1b[31m_${T}.wav`));
  fs.writeFileSync(Buffer.from(join(dir, `caf\xe9_${T}.sln`), 'latin1'), sine(500, 100));

  const { status, stderr, counts } = await merge([], [dir, join(dir, 'gone')]);

  expect([status, counts.failed, fs.readdirSync(out)]).toEqual([1, 5, ['good.mp3']]);
  expect(stderr).toContain(`${junk}: it is not a RIFF WAVE file`);
  expect(stderr).toContain(`${rare}: its extension is not that of a supported audio format`);
  expect(stderr).toContain(`red\\x1b[31m_${T}.wav: no such file`);
  expect(stderr).toContain(`${dir}/gone: no such file`);
  expect(stderr).toMatch(/claim the same place/);
  expect(stderr).toMatch(/its name is not UTF-8/);
});

test('a re-run redoes only what changed', async () => {
  const { dir, out, merge, wav, listen } = workspace();
  for (const name of ['same', 'longer', 'edited', 'cut']) wav(`${name}_${T}.wav`);
  expect((await merge(['--dry-run'])).counts.planned).toBe(4);
  expect(fs.existsSync(out)).toBe(false);
  await merge();
  const { ino } = fs.statSync(join(out, 'same.mp3'));

  wav(`longer_${T + 5}.wav`);
  wav(`edited_${T}.wav`, 900);
  fs.truncateSync(join(out, 'cut.mp3'), 4000);
  expect((await merge()).statuses).toEqual({
    same: 'unchanged',
    longer: 'merged',
    edited: 'merged',
    cut: 'merged',
  });
  expect(fs.statSync(join(out, 'same.mp3')).ino).toBe(ino);
  expect(heard((await listen('edited')).left, 900)).toEqual([[0, 1000]]);

  expect((await merge(['--gap', 'tone'])).counts.merged).toBe(4);
  expect((await merge(['--gap', 'tone', '--mono'])).counts.merged).toBe(4);
  fs.renameSync(dir, `${dir}-moved`);
  expect((await merge(['--gap', 'tone', '--mono'], [`${dir}-moved`])).counts.unchanged).toBe(4);
});

test('key tones are silenced unless they are to be kept', async () => {
  const { dir, merge, listen } = workspace();
  putWav(
    join(dir, `keyed_${T}.wav`),
    keyPress(0, { ms: 500, dBm0: -10 }, () => 0),
  );
  expect((await merge()).calls).toMatchObject([{ status: 'merged', dtmfSilencedMs: 500 }]);
  expect(heard((await listen('keyed')).left, 697)).toEqual([]);
  expect((await merge(['--keep-dtmf'])).calls).toMatchObject([{ status: 'merged', dtmfSilencedMs: 0 }]);
  expect(heard((await listen('keyed')).left, 697)).toEqual([[0, 500]]);
});

test('an MP3 that holds other audio is replaced only on request', async () => {
  const { dir, out, merge, wav, listen } = workspace();
  const pruned = wav(`a/pruned_${T}.wav`);
  wav(`a/pruned_${T + 5}.wav`);
  wav(`a/reused_${T}.wav`, 500);
  await merge([], [join(dir, 'a')]);
  fs.rmSync(pruned);
  fs.rmSync(join(dir, `a/reused_${T}.wav`));
  wav(`b/reused_${T}.wav`, 900);
  wav(`b/song_${T}.wav`);
  fs.writeFileSync(join(out, 'song.mp3'), 'mine');

  const refused = await merge();
  expect([refused.status, refused.counts.failed]).toEqual([1, 3]);
  expect(refused.stderr).toContain('song.mp3 was not made by this command');
  expect((await listen('pruned')).durationMs).toBe(2000);
  expect(heard((await listen('reused')).left, 500)).toEqual([[0, 1000]]);

  expect((await merge(['--overwrite'])).counts.merged).toBe(3);
});

test('one name in two folders is one call only if its times run on', async () => {
  const { merge, wav } = workspace();
  wav(`monday/midnight_${T}.wav`);
  wav(`tuesday/midnight_${T + 30}.wav`);
  wav(`monday/100_${T}.wav`);
  wav(`tuesday/100_${T + 86_400}.wav`);

  const { statuses, stderr } = await merge();
  expect(statuses).toEqual({ midnight: 'merged', [`100_${T}`]: 'merged', [`100_${T + 86_400}`]: 'merged' });
  expect(stderr).toContain(`kept 100_${T} apart: 100_${T + 86_400}.wav begins over 15 minutes after`);
});

test('neighbouring phone numbers are not the segments of one call', async () => {
  const { merge, wav } = workspace();
  fs.utimesSync(wav('cliente_1632960123.wav'), T, T);
  fs.utimesSync(wav('cliente_1632960456.wav'), T + 7200, T + 7200);

  expect((await merge()).statuses).toEqual({ cliente_1632960123: 'merged', cliente_1632960456: 'merged' });
  expect((await merge(['--scheme', 'name-epoch'])).statuses).toEqual({ cliente: 'merged' });
});

test('copies and links give one MP3, and so do the three files of a MikoPBX transfer', async () => {
  const { dir, merge, wav } = workspace();
  for (const place of ['a', 'b']) for (const at of [T, T + 5]) wav(`${place}/order_${at}.wav`);
  fs.symlinkSync(wav('memo.wav'), join(dir, 'alias.wav'));
  fs.linkSync(join(dir, `a/order_${T}.wav`), join(dir, 'hard.wav'));
  const transfer = `mikopbx-${T}.1_a1B2c3D4e5`;
  for (const leg of ['', '_in', '_out']) wav(`${transfer}${leg}.wav`);

  expect((await merge()).statuses).toEqual({ order: 'merged', memo: 'merged', [transfer]: 'merged' });
});

test('a call in the spool is merged as far as it goes, and again once it has ended', async () => {
  const { dir, merge, listen } = workspace();
  const id = '20231114T221320Z-0123456789abcdef';
  const line = (suffix: string, ms: number, fields: string) =>
    fs.appendFileSync(join(dir, `${id}.${suffix}`), `<1|${T * 1000 + ms}|${fields}>\n`);
  put(join(dir, `${id}.1/outside.sln`), sine(500, 1000));
  put(join(dir, `${id}.1/inside.sln`), sine(1900, 1000));
  line('journal', 0, 'call|1.1|PJSIP%2Fcarrier-1|inbound|100||200');
  line('1.step', 0, 'recording|start||1.1|leg');
  line('2.step', 1000, 'paused|dialplan|ivr|1.1|leg');
  const run = async (paths?: string[]) => {
    const { calls, ignored } = await merge(['--gap', 'silence'], paths);
    expect([calls.length, ignored]).toEqual([1, []]);
    return calls[0];
  };
  expect(await run()).toMatchObject({ name: id, status: 'merged', live: true, durationMs: 1000 });

  put(join(dir, `${id}.3/outside.sln`), sine(700, 1000));
  line('3.step', 3000, 'recording|dtmf|PJSIP%2Fagent-2|1.1|leg');
  expect(await run()).toMatchObject({ status: 'merged', live: true });
  line('journal', 4000, 'hangup|1.1|Up|16');
  expect(await run()).toMatchObject({ status: 'merged', live: false });
  expect(await run([join(dir, `${id}.journal`)])).toMatchObject({ status: 'unchanged', live: false });

  const { left, right } = await listen(id);
  expect([heard(left, 500), heard(right, 1900), heard(left, 700)].flat(2)).toEqual([
    0, 1000, 0, 1000, 3000, 4000,
  ]);

  put(join(dir, `${id}_${T}.sln`), sine(500, 100));
  const clash = await merge(['--overwrite']);
  expect([clash.counts.failed, clash.stderr]).toEqual([2, expect.stringContaining('would both become')]);
});

test.each(['lame', 'wasm'])('%s, out of room, leaves nothing behind', async (encoder) => {
  const { dir, out, wav } = workspace();
  wav(`long_${T}.wav`, 500, 20_000);

  const shellPrefix = 'ulimit -c 0; ulimit -f 20; exec';
  const { status, stderr } = await runMerge([dir, '--out', out, '--encoder', encoder], { path, shellPrefix });

  expect([status, fs.readdirSync(out)]).toEqual([1, []]);
  expect(stderr).toContain(`cannot write ${out}/long.mp3: file too large (EFBIG)`);
});

test('a signal stops it cleanly, and what a killed run left is swept up', async () => {
  const { dir, out, wav } = workspace();
  for (let at = 0; at < 80_000; at += 800) wav(`long_${T + at}.wav`, 500, 100);
  const [stale, fresh] = ['0', '1'].map((digit) => `.callreel-${digit.repeat(36)}.part`);
  fs.utimesSync(put(join(out, stale)), T, T);
  put(join(out, fresh));

  const { child, done } = startMerge([dir, '--out', out, '--gap', 'silence'], { path });
  await until('the merge to start', () =>
    fs.readdirSync(out).some((name) => name !== stale && name !== fresh),
  );
  child.kill('SIGINT');

  expect([(await done).status, fs.readdirSync(out)]).toEqual([1, [fresh]]);
});

test('a terminal gets a progress bar', () => {
  const { dir, out, wav } = workspace();
  wav(`a_${T}.wav`);
  wav(`b_${T}.wav`);

  const command = `'${process.execPath}' '${MAIN}' merge '${dir}' --out '${out}' --dry-run`;
  const { stdout } = spawnSync('script', ['-qec', command, '/dev/null'], { encoding: 'utf8' });
  expect(stdout).toContain(`[${'#'.repeat(15)}${'-'.repeat(15)}] 1/2 calls`);
});

test.each([[['.']], [['--out', 'x']], [['.', '--out', 'x', '--gap', 'loud']]])(
  '%j is wrong usage',
  async (args) => {
    expect((await runMerge(args)).status).toBe(2);
  },
);
