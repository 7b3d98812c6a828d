import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import Sqlite from 'better-sqlite3';
import { programFolder } from '../audio/programs.js';
import { until } from '../lab/wait.js';
import { tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { put, putWav, sine, waveHeader } from '../unit/audio/files.js';
import { useSetups } from './installation.js';

const folder = tempFolders();
const setups = useSetups();
/** When the files were last modified: 9 September 2026, 17:13 UTC. */
const T = 1_788_973_980;
const DIALLED = 'SALES_20260909-171200_1632960123';

async function workspace(open = setups.embedded) {
  const [dir, installation] = [folder(), await open()];
  await installation.restart();
  await until('the database', async () => (await installation.json('/readyz')).store);
  const aged = (path: string) => (fs.utimesSync(path, T, T), path);
  const wav = (name: string, hz = 500, ms = 1000) => aged(putWav(join(dir, name), sine(hz, ms)));
  async function mp3(name: string, from: string) {
    const lame = join(await programFolder(folder(), ['lame']), 'lame');
    execFileSync(lame, ['--quiet', '-b', '16', '--resample', '8', from, put(join(dir, name))]);
    aged(join(dir, name));
  }
  async function run(path = '', ...flags: string[]) {
    const args = [join(dir, path), '--json', '--timezone', 'UTC', ...flags];
    const { status, stdout, stderr } = await installation.run('import', ...args);
    return { status, stderr, ...JSON.parse(stdout).counts };
  }
  const calls = async () => (await installation.json('/v1/calls')).items;
  return { dir, installation, aged, wav, mp3, run, calls };
}

describe.each(Object.entries(setups))('%s', (_, open) => {
  test('copies, links and other formats are one call, in one run and in later ones', async () => {
    const { dir, installation, aged, wav, mp3, run, calls } = await workspace(open);
    const left = wav(`a/ORIG/${DIALLED}-in.wav`, 500);
    wav(`a/ORIG/${DIALLED}-out.wav`, 900);
    await mp3(`a/MP3/${DIALLED}-all.mp3`, left);
    const memo = wav('a/memo.wav', 700);
    await mp3('a/memo.mp3', memo);
    for (const [at, hz] of [
      [T - 9, 1100],
      [T - 5, 1200],
    ])
      for (const place of ['day', 'backup']) wav(`a/${place}/order_${at}.wav`, hz);
    fs.symlinkSync(memo, join(dir, 'a/alias.wav'));
    fs.linkSync(left, join(dir, 'a/hard.wav'));
    wav('a/memo (copy).wav', 700);

    expect(await run('a', '--dry-run')).toMatchObject({ planned: 3, failed: 0 });
    expect(await run('a')).toMatchObject({ status: 0, imported: 3 });
    const dialled = (await calls()).find(({ to }) => to.number === '1632960123');
    expect(dialled).toMatchObject({
      startedAt: '2026-09-09T17:12:00.000Z',
      imported: { files: [`${DIALLED}-in.wav`, `${DIALLED}-out.wav`] },
    });

    await installation.json('/v1/erasures', 'POST', { number: '1632960123' });
    wav(`b/${DIALLED}-all.wav`, 600);
    fs.symlinkSync(left, join(dir, `b/auto-${T}-101-555.wav`));
    fs.copyFileSync(join(dir, 'a/memo.mp3'), join(dir, 'b/renamed.mp3'));
    aged(join(dir, 'b/renamed.mp3'));
    expect(await run('b')).toMatchObject({ status: 0, imported: 0, unchanged: 3 });
    expect(await calls()).toHaveLength(2);
  });
});

test('other audio under the same name is another call', async () => {
  const { wav, run } = await workspace();
  for (const [pbx, hz] of [
    ['a', 500],
    ['b', 900],
  ] as const) {
    wav(`${pbx}/${T}.16.wav`, hz, hz * 10);
    wav(`${pbx}/memo.wav`, hz + 100);
  }
  expect(await run()).toMatchObject({ imported: 4 });
  wav('a/memo.wav', 1300, 2000);
  expect(await run()).toMatchObject({ status: 0, imported: 1, unchanged: 3 });
});

test('migrate carries along what has been imported', async () => {
  const { dir, installation, wav, mp3, run } = await workspace();
  await mp3(`MP3/${DIALLED}-all.mp3`, wav(`ORIG/${DIALLED}-in.wav`));
  wav(`ORIG/${DIALLED}-out.wav`, 900);
  await run('ORIG');
  await installation.service.stop();
  const moved = await setups['PostgreSQL and S3']({ DATA_DIR: installation.settings.DATA_DIR });
  expect(await moved.run('migrate')).toMatchObject({ status: 0 });
  expect((await moved.run('import', join(dir, 'MP3'))).stdout).toContain('1 imported before');
});

test('a phone number is no date, and an epoch still is', async () => {
  const { wav, run, calls } = await workspace();
  const names = [
    'cliente_0987654321',
    'cliente_987654321',
    'lead_1632960123',
    'x_0016329601230',
    `order_${T - 60}`,
  ];
  names.forEach((name, index) => wav(`a/${name}.wav`, 500 + 100 * index));
  wav('b/old_1632960124.wav', 1500);
  expect((await run('a')).stderr).toContain('2 of these calls may be a phone number');
  await run('b', '--scheme', 'name-epoch');
  expect((await calls()).map(({ startedAt }) => Date.parse(startedAt) / 1000)).toEqual([
    ...[T - 1, T - 1, T - 1, T - 1],
    ...[T - 60, 1_632_960_124],
  ]);
});

test('a file that is being written waits, and one that has grown is no second call', async () => {
  const { dir, wav, run, calls } = await workspace();
  put(join(dir, 'open/a.wav'), waveHeader({}), sine(500, 1000));
  const raw = put(join(dir, 'open/b.sln'), sine(600, 1000));
  const writer = setInterval(() => fs.appendFileSync(raw, Buffer.alloc(320)), 20);
  const { status, failed, stderr } = await run('open').finally(() => clearInterval(writer));
  expect([status, failed, stderr.match(/still being written/g).length]).toEqual([1, 2, 2]);

  wav('slow/memo.wav', 700, 1000);
  wav(`slow/${T}.1-in.wav`, 800);
  wav(`slow/order_${T - 9}.wav`, 900);
  await run('slow');
  wav('slow/memo.wav', 700, 3000);
  wav(`slow/${T}.1-out.wav`, 1000);
  wav(`slow/order_${T - 5}.wav`, 1100);
  expect(await run('slow')).toMatchObject({ failed: 3, stderr: expect.stringContaining('has more audio') });
  expect(await calls()).toHaveLength(3);
  expect(await run('slow', '--allow-longer')).toMatchObject({ imported: 3 });
  expect(await run('slow')).toMatchObject({ status: 0, unchanged: 3 });
});

test('calls from before schema 10 are known, stored or erased, however they were grouped', async () => {
  const { dir, installation, wav, mp3, run } = await workspace();
  const left = wav(`ORIG/${DIALLED}-in.wav`);
  wav(`ORIG/${DIALLED}-out.wav`, 900);
  const memo = wav('memo.wav', 700);
  await run();
  const erased = ['', '_in', '_out'].map((leg, at) =>
    wav(`pickup_mikopbx-${T}.1_a1B2c3${leg}.wav`, 1000 + at),
  );
  const db = new Sqlite(join(installation.settings.DATA_DIR, 'callreel.db'));
  db.exec('delete from imports; delete from imported_files');
  for (const path of erased) {
    const digest = hash('sha256', `${basename(path)}/${hash('sha256', fs.readFileSync(path))}`);
    db.prepare('insert into imports values (?)').run(digest);
  }
  db.close();
  await mp3(`MP3/${DIALLED}-all.mp3`, left);
  fs.rmSync(join(dir, 'ORIG'), { recursive: true });
  fs.renameSync(memo, join(dir, 'renamed.wav'));
  expect(await run()).toMatchObject({ status: 0, imported: 0, unchanged: 3 });
});

test('a file past a limit is refused unread, and SIGTERM ends the reading of one within it', async () => {
  const { dir, installation, aged, run } = await workspace();
  // They are sparse. To hash a terabyte would outlast the test.
  const sparse = (name: string, bytes: number) => {
    fs.truncateSync(put(join(dir, name)), bytes);
    aged(join(dir, name));
  };
  for (const name of ['a.sln', 'b.mp3']) sparse(`past/${name}`, 2 ** 40);
  aged(putWav(join(dir, 'past/slow.wav'), sine(500, 1000), { rate: 1 }));
  const { failed, stderr } = await run('past');
  expect(failed).toBe(3);
  for (const cause of ['at most 250 hours', 'at most 4 GB', 'a sample rate of 1 Hz is too low'])
    expect(stderr).toContain(cause);

  sparse('within/a.sln192', 3e11);
  fs.writeFileSync(join(dir, 'within/broken.wav'), '<html>');
  const importing = await new Process(['import', join(dir, 'within'), '--json'], installation.settings).logs(
    '"status":"failed"',
  );
  expect(await importing.stop('SIGTERM')).toBe(1);
});
