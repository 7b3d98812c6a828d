import { appendFileSync, cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from '@jest/globals';
import { recordingKey } from '../../src/storage/storage.js';
import { HttpProxy } from '../lab/http-proxy.js';
import { query } from '../lab/postgres.js';
import { until } from '../lab/wait.js';
import { filesUnder, tempFolders } from '../store/fixtures.js';
import { s3 } from '../store/servers.js';
import { runCommand } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { type InspectedInstallation, SOUND, useSetups } from './installation.js';
import { SECRET, receiver } from './receiver.js';

const setups = useSetups();
const folder = tempFolders();
const LONG_WAIT = { timeoutMs: 60_000, intervalMs: 100 };
const REDACTION = { fromMs: 0, toMs: 200, reason: 'CVV' };

const callFrom = ({ spool }: InspectedInstallation, number: string) =>
  new SpooledCall(spool, 'Ada', number).talk(500).hangUp();
const erase = (installation: InspectedInstallation, number: string) =>
  installation.json('/v1/erasures', 'POST', { number });
const erasureCompletes = (installation: InspectedInstallation, id: string) =>
  until('the erasure', async () => (await installation.fetch(`/v1/calls/${id}`)).status === 404, LONG_WAIT);

test.concurrent(
  'a file that cannot be removed is reported everywhere until it is gone, and delays no other',
  async () => {
    const proxy = await HttpProxy.to(s3.port);
    const installation = await setups['PostgreSQL and S3']({ S3_ENDPOINT: proxy.url });
    const [stuck, hanging, redacted] = ['1', '2', '3'].map((number) => callFrom(installation, number));
    await installation.restart(stuck, hanging, redacted);
    let isBusy = true;
    let release: (value?: unknown) => void;
    const hold = new Promise((resolve) => (release = resolve));
    proxy.fault = ({ method, url }) =>
      method === 'DELETE' && (url.includes(stuck.id) ? 403 : url.includes(hanging.id) ? hold : isBusy && 503);

    const pending = { status: 503, detail: expect.stringMatching(/^Removal is pending.*cannot remove s3:/) };
    expect(await installation.json(`/v1/calls/${stuck.id}/recording`, 'DELETE')).toMatchObject(pending);
    expect(await erase(installation, '1')).toMatchObject({
      erased: [],
      reasons: { [stuck.id]: pending.detail },
    });
    const hung = installation.fetch(`/v1/calls/${hanging.id}/recording`, 'DELETE');
    await until(
      'the removal that hangs',
      () => proxy.requests.some(({ method, url }) => method === 'DELETE' && url.includes(hanging.id)),
      LONG_WAIT,
    );
    expect(await installation.json(`/v1/calls/${redacted.id}/redactions`, 'POST', REDACTION)).toMatchObject(
      pending,
    );
    isBusy = false;
    await until(
      'the unredacted copy to go',
      async () => (await installation.audioOf(redacted.id)).length === 1,
      LONG_WAIT,
    );

    const reason = expect.stringContaining('cannot remove');
    expect((await installation.json(`/v1/calls/${stuck.id}`)).recording.pendingRemoval).toMatchObject({
      reason,
    });
    expect((await installation.json('/v1/removals')).items[0]).toMatchObject({ callId: stuck.id, reason });
    expect((await installation.verify()).faults).toContainEqual(
      expect.stringMatching(`^${stuck.id}: the removal .* is pending: cannot remove`),
    );
    const hasMetric = (count: number) => async () =>
      (await (await installation.fetch('/metrics')).text()).includes(`callreel_removals_pending ${count}`);
    await until('the metric', hasMetric(2));

    proxy.fault = undefined;
    release();
    expect((await hung).status).toBe(204);
    await erasureCompletes(installation, stuck.id);
    await until('the metric', hasMetric(0));
    expect([await installation.audioOf(stuck.id), await installation.verify()]).toEqual([[], SOUND]);
    proxy.close();
  },
);

test.concurrent(
  'a changed storage is warned of, deletions reach the old one, and migrate moves it alone',
  async () => {
    const installation = await setups.embedded();
    const [erased, kept] = ['1', '2'].map((number) => callFrom(installation, number));
    await installation.restart(erased, kept);
    const mp3 = await installation.mp3(kept.id);
    const bucket = await s3.createBucket();
    Object.assign(installation.settings, s3.settings(bucket));
    await installation.restart(callFrom(installation, '3'));
    await installation.service.logs('the storage setting has changed');
    expect((await installation.verify()).faults).toContainEqual(
      expect.stringMatching(/^storage: recordings are still in file:/),
    );
    expect(await erase(installation, '1')).toMatchObject({ erased: [erased.id] });
    expect(await installation.audioOf(erased.id)).toEqual([]);

    expect(await installation.run('migrate')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('1 copied'),
    });
    expect((await installation.mp3(kept.id)).equals(mp3)).toBe(true);
    const unknown = join(installation.settings.DATA_DIR, 'recordings/only-copy.mp3');
    writeFileSync(unknown, 'audio');
    expect(await installation.run('migrate', '--remove-source')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('only-copy.mp3'),
    });
    rmSync(unknown);
    expect([await installation.audioOf(kept.id), await installation.verify()]).toEqual([[], SOUND]);
    expect(await s3.keys(bucket)).toHaveLength(2);
  },
);

test.concurrent(
  'no deletion finishes while an earlier storage is out of reach, until it is given up',
  async () => {
    const installation = await setups.embedded(s3.settings(await s3.createBucket()));
    const call = callFrom(installation, '1');
    await installation.restart(call);
    const { STORAGE_URL: url } = installation.settings;
    Object.assign(installation.settings, { STORAGE_URL: '', S3_ENDPOINT: '' });
    await installation.restart();
    expect(await erase(installation, '1')).toMatchObject({
      reasons: { [call.id]: expect.stringContaining('S3_ENDPOINT') },
    });
    expect(await installation.run('migrate')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`--forget ${url}`),
    });
    expect((await installation.run('migrate', '--forget', url)).status).toBe(0);
    await erasureCompletes(installation, call.id);
  },
);

test.concurrent(
  'a storage that was changed before callreel kept a list is noticed, and --from names it',
  async () => {
    const [old, next] = [folder(), folder()].map((path) => pathToFileURL(path).href);
    const installation = await setups.embedded({ STORAGE_URL: old });
    const call = callFrom(installation, '1');
    await installation.restart(call);
    await installation.service.stop();
    await installation.sql('delete from storages');
    installation.settings.STORAGE_URL = next;
    await installation.restart();
    await installation.service.logs('migrate --from');
    expect((await installation.run('migrate', '--from', old, '--remove-source')).status).toBe(0);
    expect(await installation.verify()).toEqual(SOUND);
  },
);

test.concurrent.each(['copy', 'link'])('a %s of the folder is told from the folder itself', async (kind) => {
  const installation = await setups.embedded();
  const [call, kept] = ['1', '2'].map((number) => callFrom(installation, number));
  await installation.restart(call, kept);
  const [from, to] = [installation.settings.DATA_DIR, folder()];
  const paths = [join(from, 'recordings'), join(to, 'recordings')] as const;
  if (kind === 'copy') cpSync(...paths, { recursive: true });
  else symlinkSync(...paths);
  installation.settings.STORAGE_URL = pathToFileURL(to).href;
  await installation.restart();
  expect(await erase(installation, '1')).toMatchObject({ erased: [call.id] });
  expect(await installation.audioOf(call.id)).toEqual([]);
  expect((await installation.run('migrate', '--remove-source')).status).toBe(0);
  expect(readFileSync(join(to, recordingKey(kept.id))).length).toBeGreaterThan(0);
  expect(await installation.verify()).toEqual(SOUND);
});

test.concurrent.each(Object.keys(setups))(
  'after an erasure on %s the number is nowhere, and receivers are told',
  async (setup) => {
    const [NUMBER, NAME] = ['442079460123', 'Quetzalcoatl'];
    const hook = await receiver(200);
    const installation: InspectedInstallation = await setups[setup]({
      WEBHOOK_URLS: hook.url,
      WEBHOOK_SECRET: SECRET,
    });
    const call = new SpooledCall(installation.spool, NAME, NUMBER)
      .dial(`${NUMBER}@out`, 'Local')
      .talk(500)
      .pause(100)
      .talk(500);
    call.refuse(`${NUMBER}@out`, '').hangUp();
    const silent = new SpooledCall(installation.spool, NAME, NUMBER).hangUp();
    await installation.restart(call, silent, callFrom(installation, '2'));
    const got = (type: string) => hook.got.filter((event) => event.type === type);
    const { recording } = await installation.json(`/v1/calls/${call.id}/redactions`, 'POST', REDACTION);
    expect(
      (await until('the redaction', () => got('recording.redacted')[0])).data.call.recording.sha256,
    ).toBe(recording.sha256);
    await installation.fetch(`/v1/calls/${call.id}/recording`, 'DELETE');
    await until('the deletion', () => got('recording.deleted')[0]);

    async function places() {
      const { SPOOL_DIR, DATABASE_URL } = installation.settings;
      const holdsIt = (text: Buffer | string) =>
        [NUMBER, NAME, NAME.toLowerCase()].some((each) => text.includes(each));
      const files = filesUnder(SPOOL_DIR).filter((file) => holdsIt(readFileSync(join(SPOOL_DIR, file))));
      const listing = `select schemaname || '.' || tablename as name from pg_tables where schemaname in ('public', 'bullmq')`;
      for (const { name } of DATABASE_URL ? await query(DATABASE_URL, listing) : []) {
        if (holdsIt(JSON.stringify(await query(DATABASE_URL, `select * from ${name}`)))) files.push(name);
      }
      return files;
    }
    expect(await places()).not.toEqual([]);
    expect((await erase(installation, NUMBER)).erased).toHaveLength(2);
    expect(await places()).toEqual([]);
    expect(installation.service.stdout).not.toContain(NUMBER);

    await until(
      'the erasures',
      () => got('call.erased').length === 2 && got('recording.deleted').length === 2,
    );
    expect(new Set(hook.got.map(({ id }) => id)).size).toBe(hook.got.length);
    hook.close();
  },
);

test.concurrent("a new admin token ends the old one's links and cookies", async () => {
  const installation = await setups.embedded();
  const call = callFrom(installation, '1');
  await installation.restart(call);
  const path = `/v1/calls/${call.id}`;
  const { url } = await installation.json(`${path}/links`, 'POST');
  const [cookie] = (await installation.fetch(`${path}/playback`, 'POST')).headers
    .get('set-cookie')
    .split(';');
  const statuses = async () => [
    (await fetch(installation.url + url, { method: 'HEAD' })).status,
    (await fetch(`${installation.url}${path}/recording.mp3`, { method: 'HEAD', headers: { cookie } })).status,
  ];
  await installation.restart();
  expect(await statuses()).toEqual([200, 200]);
  installation.settings.ADMIN_TOKEN += '-new';
  await installation.restart();
  expect(await statuses()).toEqual([401, 401]);
});

test.concurrent(
  'a second "keys generate" keeps an offline key, and a rotation that drops one says so',
  async () => {
    const generate = (settings, ...args) => runCommand(['keys', 'generate', ...args], settings);
    const keysIn = ({ stdout }) => stdout.trim().split('=')[1].split(',');
    const installation = await setups.embedded();
    const [[offline], [first]] = [
      keysIn(await generate({ DATA_DIR: folder() })),
      keysIn(await generate(installation.settings)),
    ];
    const file = join(folder(), 'callreel.env');
    appendFileSync(file, `CALLREEL_AGE_RECIPIENTS=${first},${offline}\n`);
    const [second, ...rest] = keysIn(await generate(installation.settings, '--config', file));
    expect(rest).toEqual([offline]);

    installation.settings.AGE_RECIPIENTS = `${first},${offline}`;
    await installation.restart(callFrom(installation, '1'));
    installation.settings.AGE_RECIPIENTS = second;
    expect((await installation.run('keys', 'rotate')).stderr).toMatch(
      new RegExp(`^Warning: ${offline} [^\\n]*\\n$`),
    );
  },
);
