import { copyFileSync, existsSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { notedHead } from '../../src/audit/checkpoint.js';
import { openStorage } from '../../src/cli/backend.js';
import { Serve } from '../../src/doctor/serve.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { recordingKey } from '../../src/storage/storage.js';
import { InspectedInstallation } from '../compliance/installation.js';
import { LOOPBACK } from '../lab/ports.js';
import { query } from '../lab/postgres.js';
import { until } from '../lab/wait.js';
import { tempFolders } from './fixtures.js';
import { Installation } from './installation.js';
import { postgres, s3, useServers } from './servers.js';
import { Process, runCommand } from './service.js';
import { SpooledCall } from './spooled-call.js';

useServers(Process.killAll);
const folder = tempFolders();
const LOST = expect.stringMatching(/database was lost: .*callreel import/);

const spoolCall = ({ spool }: Installation) => new SpooledCall(spool).talk(2000).hangUp();

function removeFromData({ settings: { DATA_DIR } }: Installation, prefix: string) {
  for (const name of readdirSync(DATA_DIR)) if (name.startsWith(prefix)) rmSync(join(DATA_DIR, name));
}

async function expectLost(installation: Installation) {
  await until('the loss to be seen', async () =>
    /was lost/.test((await installation.json('/readyz')).detail),
  );
  expect(await installation.json('/readyz')).toMatchObject({ status: 503, store: false, storeProblem: LOST });
  expect(await installation.json('/v1/erasures', 'POST', { number: '+442079460123' })).toMatchObject({
    status: 503,
    detail: LOST,
  });
}

const SUSPENDED = { status: 409, code: 'retention_suspended' };

const losses = {
  async 'SQLite and a folder'() {
    const installation = await InspectedInstallation.embedded(folder());
    const lose = async () => removeFromData(installation, 'callreel.db');
    return { installation, lose, recordings: join(installation.settings.DATA_DIR, 'recordings') };
  },
  async 'PostgreSQL and an encrypted bucket'() {
    const installation = await InspectedInstallation.shared(folder(), {}, postgres, s3);
    const { settings } = installation;
    [settings.AGE_RECIPIENTS] = /age1\w+/.exec((await installation.run('keys', 'generate')).stdout);
    const lose = async () => void (settings.DATABASE_URL = await postgres.createDatabase());
    return { installation, lose, recordings: `${settings.STORAGE_URL}/recordings` };
  },
};

test.each(Object.entries(losses))(
  'with %s, import lists the MP3s of a lost database again',
  async (_name, setUp) => {
    const { installation, lose, recordings } = await setUp();
    const named = Object.entries(installation.settings).map(([name, value]) => [`CALLREEL_${name}`, value]);
    const storage = await openStorage(loadStoreSettings(undefined, Object.fromEntries(named)));
    const old = spoolCall(installation);
    await installation.restart(old);
    const mp3 = await installation.mp3(old.id);
    await installation.service.stop();
    await lose();
    const waiting = spoolCall(installation);
    await installation.restart();
    await expectLost(installation);
    expect(await installation.run('doctor')).toMatchObject({ status: 1, stdout: LOST });

    // Neither a dry run nor a run that leaves a file unlisted ends the loss.
    expect((await installation.run('import', '--dry-run', recordings)).stdout).toMatch(/^1 would be listed/);
    await installation.write('recordings/stray.mp3', mp3);
    const scanning = { ...installation.settings, SPEECH_URL: `${installation.url}/v1` };
    expect(await runCommand(['import', recordings], scanning)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('stray.mp3'),
    });
    await installation.restart();
    await expectLost(installation);
    expect(installation.spool.ids()).toEqual([waiting.id]);

    await storage.remove('recordings/stray.mp3');
    expect(await installation.run('import', recordings)).toMatchObject({ status: 0, stderr: '' });
    await installation.reaches(waiting.id, 'ready');
    const { recording } = await installation.reaches(old.id, 'ready');
    expect(recording).toMatchObject({ durationMs: expect.closeTo(2000, -3), scan: { state: 'waiting' } });
    expect(await installation.json('/v1/retention', 'POST', {})).toMatchObject(SUSPENDED);
    expect(await installation.mp3(old.id)).toEqual(mp3);
    expect(await installation.run('verify')).toMatchObject({ status: 0 });
    expect(
      (await installation.fetch(`/v1/calls/${old.id}/recording`, 'DELETE', { reason: 'test' })).status,
    ).toBe(204);
    expect(await installation.audioOf(old.id)).toEqual([]);
  },
);

test('either trace shows the loss, and a restore ends it with the calls that waited', async () => {
  const installation = await InspectedInstallation.embedded(folder());
  const data = (name: string) => join(installation.settings.DATA_DIR, name);
  const old = spoolCall(installation);
  await installation.restart(old);
  await until('the checkpoint', () => notedHead(installation.settings.DATA_DIR, 'sqlite'));
  await installation.service.stop();
  renameSync(data('callreel.db'), data('backup'));
  const waiting = spoolCall(installation);

  for (const trace of ['recordings', 'audit-head.sqlite']) {
    renameSync(data(trace), data('aside'));
    await installation.restart();
    await expectLost(installation);
    renameSync(data('aside'), data(trace));
  }
  expect(existsSync(data('callreel.db'))).toBe(false);
  copyFileSync(data('backup'), data('callreel.db'));
  for (const { id } of [old, waiting]) await installation.reaches(id, 'ready');

  removeFromData(installation, 'callreel.db');
  await expectLost(installation);
});

test('after a restore, retention deletes nothing until an admin says that the holds are back', async () => {
  const installation = await InspectedInstallation.embedded(folder());
  const { DATA_DIR, HTTP_PORT, ADMIN_TOKEN } = installation.settings;
  const [held, expired, backup] = [spoolCall(installation), spoolCall(installation), join(folder(), 'db')];
  const hold = () => installation.fetch(`/v1/calls/${held.id}/hold`, 'PUT', { reason: 'dispute' });
  const alert = async () =>
    (await installation.json('/v1/status')).alerts.find(({ condition }) => condition === SUSPENDED.code);
  await installation.restart(held, expired);
  await installation.sql(`vacuum into '${backup}'`);
  await hold();
  await installation.service.stop();
  for (const prefix of ['callreel.db', 'audit-head']) removeFromData(installation, prefix);
  copyFileSync(backup, join(DATA_DIR, 'callreel.db'));

  installation.settings.RETENTION_DAYS = '1';
  await installation.restart();
  await until('the alert', alert);
  await until('the new checkpoint', () => notedHead(DATA_DIR, 'sqlite'));
  expect(await installation.run('retention')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--resume'),
  });
  const doctor = new Serve({ httpHost: LOOPBACK, httpPort: HTTP_PORT, adminToken: ADMIN_TOKEN });
  expect(await doctor.checkRemovals()).toMatchObject([{ status: 'fault' }]);
  expect((await installation.json('/v1/calls?recordingState=ready')).items).toHaveLength(2);

  await hold();
  expect(await installation.run('retention', '--resume')).toMatchObject({ status: 0 });
  expect((await installation.json('/v1/audit?limit=1')).items).toMatchObject([
    { action: 'retention-resume', actor: expect.stringMatching(/^cli:/) },
  ]);
  expect(await installation.json('/v1/retention', 'POST', {})).toMatchObject({
    sample: [expired.id],
    held: 1,
  });
  await until('the alert to clear', async () => !(await alert()));
});

test('import chooses between no two files of a call, since one may be from before a redaction', async () => {
  const installation = await InspectedInstallation.embedded(folder());
  const call = spoolCall(installation);
  await installation.restart(call);
  await installation.service.stop();
  const { DATA_DIR } = installation.settings;
  const file = join(DATA_DIR, recordingKey(call.id));
  copyFileSync(file, file.replace('.mp3', '.0badcafe.mp3'));
  writeFileSync(join(DATA_DIR, 'callreel.db'), '');
  expect(await installation.run('import', join(DATA_DIR, 'recordings'))).toMatchObject({
    status: 1,
    stdout: '0 listed again, 1 failed\n',
    stderr: expect.stringContaining('keep only the newest'),
  });
});

test('a second PBX joins a shared database, during a pg_dump, and leaves no connection waiting', async () => {
  const first = await InspectedInstallation.shared(folder(), {}, postgres, s3);
  await first.restart(spoolCall(first));
  const url = first.settings.DATABASE_URL;
  // Nobody reads the dump, so pg_dump stops at this table with all its locks held.
  await query(url, 'create table ballast as select md5(n::text) from generate_series(1, 100000) n');
  const dump = postgres.dump(url);
  try {
    const locks = `select 1 from pg_locks where relation = 'bullmq.migration'::regclass`;
    const isDumping = `select 1 from pg_stat_activity where application_name = 'pg_dump' and query like 'COPY%'`;
    await until('the dump', async () => (await query(url, isDumping)).length);

    const remote = Object.entries(first.settings).filter(([name]) =>
      /^(DATABASE_URL|STORAGE_URL|S3_)/.test(name),
    );
    const second = await Installation.in(folder(), Object.fromEntries(remote));
    const call = spoolCall(second);
    await second.serve();
    await second.reaches(call.id, 'ready');
    expect(await second.json('/readyz')).toMatchObject({ store: true, queue: true });
    expect(await query(url, `select 1 from pg_locks where not granted and locktype = 'relation'`)).toEqual(
      [],
    );
    expect(await query(url, locks)).not.toEqual([]);
  } finally {
    dump.kill();
  }
});
