import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { partPathFor } from '../../src/lib/atomic-file.js';
import { recordingKey } from '../../src/storage/storage.js';
import { decodeMp3 } from '../lab/audio.js';
import { seededRandom } from '../lab/random.js';
import { sleep, until } from '../lab/wait.js';
import { Installation } from './installation.js';
import { Process, runCommand } from './service.js';
import { filesUnder, tempFolders } from './fixtures.js';
import { SpooledCall } from './spooled-call.js';

const folder = tempFolders();
const LONG_MS = 600_000;

/** A kill can leave a checkpoint half written, as a `.part` at the top. An MP3's is in `incoming`. */
const audioFiles = ({ settings }: Installation) =>
  filesUnder(settings.DATA_DIR).filter(
    (file) => !/^(callreel.db|keys|audit-head|\.callreel-.*\.part$)/.test(file),
  );
const limitFiles = ({ pid }: Process, bytes: number | string) =>
  execFileSync('prlimit', [`--pid=${pid}`, `--fsize=${bytes}:`]);

test.concurrent(
  'with the PBX down it makes the spool, answers, keeps its secrets and stops cleanly',
  async () => {
    const installation = await Installation.in(join(folder(), 'new/spool'));
    const serve = await installation.serve();
    expect(existsSync(installation.spool.dir)).toBe(true);
    await until('the first migration', async () => (await installation.json('/readyz')).store, {
      timeoutMs: 30_000,
    });
    expect(await installation.json('/readyz')).toMatchObject({
      status: 503,
      ari: false,
      ami: false,
      store: true,
    });

    const second = await runCommand(['serve'], { ...installation.settings, SPOOL_DIR: folder() });
    expect(second).toEqual({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(/^CALLREEL_HTTP_PORT: .*in use.*\n$/),
    });
    expect(await serve.stop('SIGINT')).toBe(0);
    expect(serve.stdout).not.toContain('secret');
    expect(serve.stderr).toBe('');
    for (const line of serve.stdout.trim().split('\n')) expect(JSON.parse(line)).toHaveProperty('msg');
  },
);

test.concurrent('a second serve on one spool is refused by any path, until the first is killed', async () => {
  const [spool, link] = [folder(), join(folder(), 'link')];
  symlinkSync(spool, link);
  const first = await (await Installation.in(spool, { DATA_DIR: folder() })).serve();
  const second = await Installation.in(link, { DATA_DIR: folder() });
  expect(await second.run('serve')).toEqual({
    status: 2,
    stdout: '',
    stderr: `CALLREEL_SPOOL_DIR: another "callreel serve" is using ${link}\n`,
  });
  expect([filesUnder(spool), filesUnder(second.settings.DATA_DIR)]).toEqual([[], []]);
  expect(await second.run('recover')).toMatchObject({ status: 0 });
  await first.stop('SIGKILL');
  await second.serve();
});

test.concurrent('what cannot be used is one line that names its setting', async () => {
  const dir = folder();
  mkdirSync(join(dir, 'damaged'));
  const file = join(dir, 'damaged/callreel.db');
  writeFileSync(
    file,
    'This is not a database, though it is long enough to have the header of one.'.repeat(9),
  );
  const { settings } = await Installation.in(dir);
  for (const [command, name, value] of [
    ['serve', 'SPOOL_DIR', join(file, 'spool')],
    ['retry', 'DATA_DIR', join(dir, 'damaged')],
    ['serve', 'ADMIN_TOKEN', ''],
    ['retry', 'DATA_DIR', join(dir, 'none')],
    ['worker', 'DATABASE_URL', ''],
  ]) {
    const stderr = expect.stringMatching(new RegExp(`^CALLREEL_${name}.*\n$`));
    expect(await runCommand([command], { ...settings, [name]: value })).toEqual({
      status: 2,
      stdout: '',
      stderr,
    });
  }
});

test.concurrent(
  'a part file that a killed process left in the data folder is removed after an hour',
  async () => {
    const installation = await Installation.in(folder());
    const { DATA_DIR } = installation.settings;
    mkdirSync(DATA_DIR, { recursive: true });
    const [old, fresh] = [partPathFor(join(DATA_DIR, 'old')), partPathFor(join(DATA_DIR, 'fresh'))];
    for (const file of [old, fresh]) writeFileSync(file, '');
    utimesSync(old, 0, Date.now() / 1000 - 3700);
    await installation.serve();
    await until('the old part to go', () => !existsSync(old));
    expect(existsSync(fresh)).toBe(true);
  },
);

test.concurrent.each(['SIGKILL', 'SIGTERM'] as const)(
  '%s in mid-merge leaves no part behind',
  async (signal) => {
    const installation = await Installation.in(folder());
    const call = new SpooledCall(installation.spool).talk(LONG_MS).hangUp();
    const first = await installation.serve();
    await until('the merge to start', () => audioFiles(installation).length > 0, {
      timeoutMs: 60_000,
      intervalMs: 5,
    });
    expect(await first.stop(signal)).toBe(signal === 'SIGTERM' ? 0 : null);
    expect(call.files).toHaveLength(3);

    await installation.serve();
    await installation.spoolEmpties();
    expect((await installation.reaches(call.id, 'ready')).recording.durationMs).toBe(LONG_MS);
    expect(audioFiles(installation)).toEqual([recordingKey(call.id)]);
  },
);

test.concurrent('killed again and again, it ends with one whole MP3 a call', async () => {
  const installation = await Installation.in(folder());
  const calls: SpooledCall[] = [];
  const random = seededRandom(7);
  for (let round = 0; round < 6; round++) {
    for (let i = 0; i < 8; i++)
      calls.push(new SpooledCall(installation.spool).talk(400).pause(100).talk(600).hangUp());
    const serve = await (await installation.serve()).logs('recording ready');
    await sleep(random() * 600);
    await serve.stop('SIGKILL');
  }
  await installation.serve();
  await installation.spoolEmpties();

  expect(audioFiles(installation).sort()).toEqual(calls.map(({ id }) => recordingKey(id)).sort());
  for (const { id } of calls) {
    expect((await installation.reaches(id, 'ready')).recording).toMatchObject({
      pauses: [{ offsetMs: 400 }],
    });
    expect((await decodeMp3(await installation.mp3(id))).durationMs).toBeCloseTo(1000, -2);
  }
});

test.concurrent('an MP3 that does not fit fails, is not served, and is made once there is room', async () => {
  const installation = await Installation.in(folder());
  const [long, short] = [LONG_MS, 500].map((ms) => new SpooledCall(installation.spool).talk(ms).hangUp());
  const serve = await installation.serve(['prlimit', '--fsize=2000000:']);
  expect((await installation.reaches(long.id, 'failed')).recording.failure).toMatch(/^cannot write/);
  await installation.reaches(short.id, 'ready');
  expect(await installation.json(`/v1/calls/${long.id}/recording.mp3`)).toMatchObject({
    code: 'recording_not_ready',
  });
  expect(long.files).toHaveLength(3);

  limitFiles(serve, 'unlimited');
  await installation.fetch(`/v1/calls/${long.id}/retry`, 'POST');
  await installation.spoolEmpties();
  expect(audioFiles(installation).sort()).toEqual([long, short].map(({ id }) => recordingKey(id)).sort());
});

test.concurrent(
  'while the database cannot be written it is not ready, and calls wait in the spool',
  async () => {
    const installation = await Installation.in(folder());
    const first = await installation.serve();
    await until('the database', async () => (await installation.json('/readyz')).store);
    await first.stop('SIGKILL');
    const call = new SpooledCall(installation.spool).talk(500).hangUp();
    const serve = await installation.serve(['prlimit', '--fsize=40000:']);
    await serve.logs('storing calls failed');
    expect(await installation.json('/readyz')).toMatchObject({ store: false });
    expect(call.files).toHaveLength(3);

    limitFiles(serve, 'unlimited');
    await installation.reaches(call.id, 'ready');
    expect(await installation.json('/readyz')).toMatchObject({ store: true });
  },
);

test.concurrent('callreel retry puts failed calls back, and says which it cannot', async () => {
  const installation = await Installation.in(folder());
  const call = new SpooledCall(installation.spool).talk(500).hangUp();
  const { left } = installation.spool.segmentPaths(call.id, 1);
  renameSync(left, `${left}.aside`);
  symlinkSync('nowhere', left);
  const serve = await installation.serve();
  await installation.reaches(call.id, 'failed');
  await serve.stop();
  renameSync(`${left}.aside`, left);

  const settings = { DATA_DIR: installation.settings.DATA_DIR };
  expect(await runCommand(['retry'], settings)).toEqual({
    status: 0,
    stdout: `${call.id}: queued\n`,
    stderr: '',
  });
  await installation.serve();
  await installation.spoolEmpties();
  const refused = await runCommand(['retry', call.id, 'other'], settings);
  expect(refused).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/is ready\nother: there is no such call/),
  });
});

test('statistics leave serve its lock on SQLite, which keeps other programs from removing the log', async () => {
  const installation = await Installation.in(folder());
  const serve = await installation.serve();
  expect((await installation.fetch('/v1/stats')).status).toBe(200);
  const { ino } = statSync(join(installation.settings.DATA_DIR, 'callreel.db'));
  expect(readFileSync('/proc/locks', 'utf8')).toMatch(RegExp(` ${serve.pid} \\w+:\\w+:${ino} `));
});
