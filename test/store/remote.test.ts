import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from '@jest/globals';
import { readHead, recordingKey } from '../../src/storage/storage.js';
import { digestOf } from '../../src/lib/digest.js';
import { S3Storage } from '../../src/storage/s3.js';
import { query } from '../lab/postgres.js';
import { Proxy } from '../lab/proxy.js';
import { until } from '../lab/wait.js';
import { Installation } from './installation.js';
import { Process, type Settings, runCommand } from './service.js';
import { filesUnder, tempFolders } from './fixtures.js';
import { SpooledCall } from './spooled-call.js';
import { postgres, s3, useServers } from './servers.js';

useServers(Process.killAll);
const folder = tempFolders();

async function shared() {
  const bucket = await s3.createBucket();
  const settings: Settings = { DATABASE_URL: await postgres.createDatabase(), ...s3.settings(bucket) };
  return { bucket, settings };
}

const startWorker = (settings: Settings, data = folder()) =>
  new Process(['worker'], { ...settings, DATA_DIR: data }).logs('waiting for jobs');

test.concurrent(
  'a worker killed in mid-job is relieved by another, and one MP3 is all that is left',
  async () => {
    const { bucket, settings } = await shared();
    const installation = await Installation.in(folder(), { ...settings, MERGE_THREADS: '0' });
    const call = new SpooledCall(installation.spool, 'nul\0 in a name').talk(600_000).hangUp();
    const data = folder();
    const [doomed] = await Promise.all([startWorker(settings, data), installation.serve()]);
    const isEncoding = () => filesUnder(data).some((file) => file.endsWith('.part'));
    await until('the merge to start', isEncoding, { timeoutMs: 60_000, intervalMs: 5 });
    await doomed.stop('SIGKILL');
    expect(call.files).toHaveLength(3);

    const relief = await startWorker(settings, data);
    const merged = await installation.reaches(call.id, 'ready');
    expect(merged).toMatchObject({ from: { name: 'nul\0 in a name' }, recording: { durationMs: 600_000 } });
    await installation.spoolEmpties();
    await until('the segments to go', async () => (await s3.keys(bucket)).length === 1);
    expect(await s3.keys(bucket)).toEqual([recordingKey(call.id)]);
    expect(await relief.stop()).toBe(0);
    expect(filesUnder(data)).toEqual([]);
  },
);

test.concurrent(
  'serve and a worker start while PostgreSQL hangs, and catch up through a shared folder',
  async () => {
    const proxy = await Proxy.to(postgres.port);
    try {
      const url = (await postgres.createDatabase()).replace(`:${postgres.port}/`, `:${proxy.port}/`);
      const storage = folder();
      const settings = { DATABASE_URL: url, STORAGE_URL: pathToFileURL(storage).href };
      const installation = await Installation.in(folder(), { ...settings, MERGE_THREADS: '0' });
      const call = new SpooledCall(installation.spool).talk(500).hangUp();
      proxy.freeze();
      const [worker, serve] = await Promise.all([startWorker(settings), installation.serve()]);
      expect(await installation.json('/readyz')).toMatchObject({ store: false });
      expect(await installation.json('/v1/calls')).toMatchObject({ status: 503, code: 'store_unavailable' });
      await worker.logs('the job queue failed');

      proxy.thaw();
      await installation.spoolEmpties();
      await until('the segments to go', () => filesUnder(storage).length === 1);
      expect(filesUnder(storage)).toEqual([recordingKey(call.id)]);

      proxy.freeze();
      expect(await Promise.all([worker.stop(), serve.stop()])).toEqual([0, 0]);
      expect(worker.stdout + serve.stdout).not.toContain('secret');
    } finally {
      proxy.close();
    }
  },
);

test.concurrent.each(['DATABASE_URL', 'STORAGE_URL'])('without %s, serve merges by itself', async (name) => {
  const installation = await Installation.in(folder(), { ...(await shared()).settings, [name]: '' });
  const call = new SpooledCall(installation.spool).talk(500).hangUp();
  await installation.serve();
  await installation.spoolEmpties();
  expect((await installation.mp3(call.id)).toString('latin1', 0, 3)).toBe('ID3');
});

test.concurrent('a PBX that is renamed keeps the jobs that only it can do', async () => {
  const installation = await Installation.in(folder(), {
    DATABASE_URL: await postgres.createDatabase(),
    PBX_NAME: 'old',
  });
  const call = new SpooledCall(installation.spool).talk(500).hangUp();
  const obstacle = join(installation.settings.DATA_DIR, 'incoming');
  mkdirSync(installation.settings.DATA_DIR);
  writeFileSync(obstacle, '');
  const serve = await installation.serve();
  await installation.reaches(call.id, 'failed');
  await serve.stop();

  rmSync(obstacle);
  installation.settings.PBX_NAME = 'new';
  await installation.serve();
  await installation.reaches(call.id, 'ready');
  expect(filesUnder(installation.settings.DATA_DIR)).toContain(recordingKey(call.id));
});

test.concurrent('a PostgreSQL from a newer release stops a worker', async () => {
  const { settings } = await shared();
  await query(settings.DATABASE_URL, 'create table migrations as select generate_series(1, 99) as version');
  const { status, stderr } = await runCommand(['worker'], { ...settings, DATA_DIR: folder() });
  expect([status, stderr]).toEqual([
    2,
    expect.stringMatching(/^CALLREEL_DATABASE_URL: .* newer callreel.*\n$/),
  ]);
});

test.concurrent('S3 refuses an upload that is not what was measured', async () => {
  const storage = new S3Storage({ ...s3.options, url: `s3://${await s3.createBucket()}` });
  const file = join(folder(), 'segment');
  writeFileSync(file, 'measured');
  const digest = await digestOf(readHead(file));
  writeFileSync(file, 'changed!');
  await expect(storage.put('key', file, digest)).rejects.toThrow(/SHA256/i);
  expect(await storage.size('key')).toBeUndefined();
});

test.concurrent('migrate moves an installation, names what is damaged, and can be run again', async () => {
  const installation = await Installation.in(folder());
  const talked = () =>
    new SpooledCall(installation.spool).dial('agent').refuse('agent', 'SIP 486 Busy').talk(500);
  const ended = Array.from({ length: 10 }, () => talked().pause(100).talk(500).hangUp());
  new SpooledCall(installation.spool).hangUp();
  const live = talked();
  const embedded = await installation.serve();
  await until('the ended calls to be done', () => installation.spool.ids().length === 1, {
    timeoutMs: 60_000,
  });
  const before = await installation.json('/v1/calls');
  const session = await installation.json('/v1/sessions', 'POST');
  await until('the session to be stored', async () => (await installation.json('/v1/sessions')).items.length);
  await embedded.stop();

  const { bucket, settings } = await shared();
  const migrate = () => runCommand(['migrate'], { ...settings, DATA_DIR: installation.settings.DATA_DIR });
  const file = join(installation.settings.DATA_DIR, recordingKey(ended[0].id));
  const mp3 = readFileSync(file);
  appendFileSync(file, 'rot');
  expect(await migrate()).toEqual({
    status: 1,
    stdout: expect.stringMatching(/^10 copied.* 0 already.* 1 left.* 1 failed/),
    stderr: `${ended[0].id}: ${pathToFileURL(file)} does not match its SHA-256\n`,
  });
  writeFileSync(file, mp3);
  await s3.client.putObject(bucket, recordingKey(ended[1].id), 'rot');
  expect(await migrate()).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^2 copied.* 9 already/),
  });

  Object.assign(installation.settings, settings, { DATA_DIR: folder() });
  const moved = await installation.serve();
  expect((await installation.fetch('/v1/me', 'GET', undefined, session.token)).status).toBe(200);
  // A PBX has a name of its own only in a shared database, where it has stored the live call so far.
  before.items.find(({ id }) => id === live.id).pbx.name = expect.stringMatching(/:\d+$/);
  expect(await installation.json('/v1/calls')).toEqual(before);
  expect((await installation.json('/v1/calls?sipCode=486')).items).toHaveLength(11);
  expect((await installation.mp3(ended[0].id)).equals(mp3)).toBe(true);
  await moved.stop();
  live.hangUp();
  await installation.serve();
  await installation.reaches(live.id, 'ready');
});
