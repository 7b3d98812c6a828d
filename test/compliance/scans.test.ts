import { readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from '@jest/globals';
import Sqlite from 'better-sqlite3';
import type { Scan } from '../../src/calls/model/scan.js';
import { recordingKey } from '../../src/storage/storage.js';
import { query } from '../lab/postgres.js';
import { type SpeechStandIn, startSpeechServer } from '../lab/speech-server.js';
import { until } from '../lab/wait.js';
import { tempFolders } from '../store/fixtures.js';
import { Process, type Settings } from '../store/service.js';
import { SpooledCall, sln } from '../store/spooled-call.js';
import { type InspectedInstallation, type Open, useSetups } from './installation.js';
import { SECRET, receiver } from './receiver.js';

const setups = useSetups();
const folder = tempFolders();
const servers: SpeechStandIn[] = [];
afterAll(() => Promise.all(servers.map((server) => server.stop())));

const [CARD_HZ, TALK_HZ] = [600, 1000];
const CARD = 'My card number is 4539 1488 0343 6467';
/** Two of its groups, which no id or time holds by chance. */
const DIGITS = /4539\D{0,2}1488|1488\D{0,2}0343|0343\D{0,2}6467/;
const LONG_WAIT = { timeoutMs: 80_000, intervalMs: 100 };

async function site(open: Open, settings: Settings = {}) {
  const speech = (await startSpeechServer()).says(CARD_HZ, CARD).says(TALK_HZ, 'Thank you for calling');
  servers.push(speech);
  const hooks = await receiver(200);
  const app = await open({
    ...{ SPEECH_URL: speech.url, WEBHOOK_URLS: hooks.url, WEBHOOK_SECRET: SECRET, LOG_LEVEL: 'debug' },
    ...settings,
  });
  const sent = (id: string, type: string) =>
    hooks.got.filter((event) => event.type === type && event.data.call.id === id);
  return {
    ...{ app, speech, hooks, sent },
    sends: (id: string, type: string) => until(type, () => sent(id, type)[0], LONG_WAIT),
    isAsked: (times: number) => until('the speech server', () => speech.requests.length >= times, LONG_WAIT),
    /** Only the outside party speaks, so a scan is one request. */
    call: (hz: number, number?: string) =>
      new SpooledCall(app.spool, 'Ada', number).talk(3000, Buffer.alloc(48_000), sln(hz, 3000)).hangUp(),
  };
}

const scanOf = async (app: InspectedInstallation, id: string): Promise<Scan | null> =>
  (await app.json(`/v1/calls/${id}`)).recording?.scan;

function scanned(app: InspectedInstallation, id: string, state: Scan['state'], hasFailure = false) {
  const probe = async () => {
    const scan = await scanOf(app, id);
    return scan?.state === state && (!hasFailure || Boolean(scan.failure)) && scan;
  };
  return until(`the scan of ${id} to be ${state}`, probe, LONG_WAIT);
}

const flagsOf = async (app: InspectedInstallation, id: string) =>
  (await app.trail(id)).filter((entry) => entry.startsWith('flag '));

async function jobsOf({ settings: { DATABASE_URL, DATA_DIR } }: InspectedInstallation) {
  if (DATABASE_URL) return query(DATABASE_URL, 'select id from bullmq.job');
  const sqlite = new Sqlite(join(DATA_DIR, 'callreel.db'));
  const jobs = sqlite.prepare('select id from jobs').all();
  sqlite.close();
  return jobs;
}

/** SQLite's files byte by byte, or each row of each of PostgreSQL's tables, the queue's too. */
async function databaseText({ settings: { DATABASE_URL, DATA_DIR } }: InspectedInstallation) {
  if (DATABASE_URL) {
    const dump = (schema: string) => `schema_to_xml('${schema}', false, false, '')::text as ${schema}`;
    return JSON.stringify(await query(DATABASE_URL, `select ${dump('public')}, ${dump('bullmq')}`));
  }
  const files = readdirSync(DATA_DIR).filter((name) => /^callreel\.db(-wal)?$/.test(name));
  return files.map((name) => readFileSync(join(DATA_DIR, name), 'latin1')).join();
}

describe.each(Object.entries(setups))('%s', (_, open) => {
  test.concurrent(
    'a scan outlasts a crash, tells of its card once, and leaves no digit anywhere',
    async () => {
      const { app, speech, hooks, call, sent, sends, isAsked } = await site(open);
      const [card, talk] = [call(CARD_HZ), call(TALK_HZ)];
      const release = speech.hold();
      await app.restart();
      const crashed = app.service;
      expect((await app.reaches(card.id, 'ready')).recording.scan).toMatchObject({ state: 'waiting' });
      expect((await sends(card.id, 'recording.ready')).data.call.recording.scan.state).toBe('waiting');
      await isAsked(2);
      await crashed.stop('SIGKILL');
      release();
      await app.restart();

      expect((await scanned(app, card.id, 'flagged')).findings).toMatchObject([{ kind: 'card-number' }]);
      expect(await scanned(app, talk.id, 'clean')).toMatchObject({ findings: [], failure: null });
      expect((await sends(card.id, 'recording.flagged')).data.call.recording.scan.state).toBe('flagged');
      for (const { id } of [card, talk]) await sends(id, 'transcript.ready');
      expect([sent(card.id, 'recording.flagged').length, sent(talk.id, 'recording.flagged')]).toEqual([
        1,
        [],
      ]);
      expect([await flagsOf(app, card.id), await flagsOf(app, talk.id)]).toEqual([['flag callreel'], []]);
      expect((await app.json('/v1/calls?scan=flagged')).items).toMatchObject([{ id: card.id }]);
      const csv = await (await app.fetch('/v1/calls.csv?scan=clean')).text();
      expect([csv.includes(talk.id), csv.includes(card.id)]).toEqual([true, false]);
      await until('the counts', async () => (await app.json('/v1/status')).scans?.waiting === 0, LONG_WAIT);
      expect(await app.json('/v1/status')).toMatchObject({
        scanning: true,
        scans: { flagged: 1, failed: 0 },
      });

      const stored = await databaseText(app);
      expect(stored).toContain('card-number');
      const logs = [crashed, app.service].map(({ stdout, stderr }) => stdout + stderr);
      const shown = [
        hooks.got,
        await app.json('/v1/audit'),
        await app.json(`/v1/calls/${card.id}/transcript`),
      ];
      expect(DIGITS.exec(stored + JSON.stringify([logs, shown]))?.[0]).toBeUndefined();

      await app.fetch(`/v1/calls/${card.id}/recording`, 'DELETE');
      expect(await scanOf(app, card.id)).toMatchObject({ state: 'reviewed' });
    },
  );

  test.concurrent(
    'a redaction, a deletion or an erasure during a scan brings back no text and no flag',
    async () => {
      const { app, speech, hooks, call, isAsked, sends } = await site(open);
      const [redacted, deleted] = [call(CARD_HZ), call(CARD_HZ)];
      let release = speech.hold();
      await app.restart();
      await isAsked(2);
      await app.fetch(`/v1/calls/${redacted.id}/redactions`, 'POST', {
        fromMs: 0,
        toMs: 3000,
        reason: 'card',
      });
      await app.fetch(`/v1/calls/${deleted.id}/recording`, 'DELETE');
      release();
      await scanned(app, redacted.id, 'clean');

      release = speech.hold();
      const erased = call(CARD_HZ, '+4430');
      await app.restart();
      await isAsked(3);
      expect((await app.fetch('/v1/erasures', 'POST', { number: '+4430' })).status).toBe(200);
      release();
      await sends(erased.id, 'call.erased');
      await until('the jobs to end', async () => (await jobsOf(app)).length === 0, LONG_WAIT);
      expect([await scanOf(app, deleted.id), (await app.fetch(`/v1/calls/${erased.id}`)).status]).toEqual([
        null,
        404,
      ]);
      expect(await databaseText(app)).not.toMatch(/My card|card-number/);
      expect(hooks.got.map(({ type }) => type)).not.toContain('recording.flagged');
    },
  );
});

test.concurrent(
  'a server that is down is waited for, a wrong one fails, and `scan` says what came of it',
  async () => {
    const { app, speech, call } = await site(setups.embedded);
    const card = call(CARD_HZ);
    await speech.stop();
    await app.restart();
    expect((await scanned(app, card.id, 'waiting', true)).failure).toMatch(/did not answer.*ECONNREFUSED/);
    speech.wrong = { body: { error: `cannot read "${CARD}"` } };
    await speech.start();
    expect((await scanned(app, card.id, 'failed')).failure).toMatch(/answered with an error/);
    const hasAlert = async () =>
      (await app.json('/v1/status')).alerts.some(({ calls }) => calls?.scan === 'failed');
    await until('the alert', hasAlert, LONG_WAIT);
    expect(await app.run('scan')).toMatchObject({
      status: 1,
      stdout: '1 queued\n0 clean, 0 flagged, 1 failed\n',
      stderr: expect.stringContaining(`failed ${card.id}: the speech server answered`),
    });
    expect(DIGITS.exec(app.service.stdout + (await databaseText(app)))?.[0]).toBeUndefined();

    speech.wrong = undefined;
    expect(await app.run('scan')).toMatchObject({
      status: 0,
      stdout: '1 queued\n0 clean, 1 flagged, 0 failed\n',
    });
    await app.fetch(`/v1/calls/${card.id}/scan/review`, 'POST', { action: 'dismiss' });
    expect((await app.run('scan')).stdout).toBe('0 queued\n0 clean, 0 flagged, 1 reviewed, 0 failed\n');
  },
);

test.concurrent(
  'a failing server is spared the other calls, and a recording that breaks it holds up none',
  async () => {
    const { app, speech, call, isAsked } = await site(setups.embedded);
    const [breaking, ...others] = [call(CARD_HZ), ...Array.from({ length: 5 }, () => call(TALK_HZ))];
    const { hear } = speech;
    const askedAt: number[] = [];
    speech.hear = (request) => {
      const heard = hear(request);
      if (askedAt.push(Date.now()) < 5 || heard[0].text === CARD) throw new Error('it drops the connection');
      return heard;
    };
    await app.restart();
    await isAsked(5);
    for (const { id } of others) await scanned(app, id, 'clean');
    // The two at a time rest for 1, 2, 4 and 8 s.
    expect(askedAt[4] - askedAt[0]).toBeGreaterThan(4000);
    await scanned(app, breaking.id, 'waiting', true);
  },
);

test.concurrent(
  '`scan` takes old and imported calls, outlasts Ctrl-C, and a bad recording fails alone',
  async () => {
    const { app, speech, call } = await site(setups.embedded, { TRANSCRIPTS: 'discard' });
    const [card, damaged, missing] = [call(CARD_HZ), call(CARD_HZ), call(CARD_HZ)];
    delete app.settings.SPEECH_URL;
    await app.restart(card, damaged, missing);
    expect(await app.json('/v1/status')).toMatchObject({ scanning: false, scans: null });
    expect(await scanOf(app, card.id)).toBeNull();
    expect(await app.run('scan')).toMatchObject({ status: 2, stderr: expect.stringContaining('SPEECH_URL') });
    const mp3 = await app.read(recordingKey(damaged.id));
    await app.write(recordingKey(damaged.id), mp3.subarray(0, -500));
    await app.write(recordingKey(missing.id), null);
    const old = join(folder(), 'in-100-200-20200102-030405-1577934245.1.mp3');
    writeFileSync(old, mp3);
    expect((await app.run('import', old)).status).toBe(0);

    app.settings.SPEECH_URL = speech.url;
    for (const period of [
      ['--since', '31/01/2026'],
      ['--since', '2026-02-01', '--until', '2026-01-31'],
    ])
      expect((await app.run('scan', ...period)).status).toBe(2);
    const interrupted = await new Process(['scan', '--until', '2021-01-01'], app.settings).logs('1 queued');
    expect([await interrupted.stop('SIGINT'), interrupted.stderr]).toEqual([
      1,
      expect.stringMatching(/interrupted/),
    ]);
    expect(await app.run('scan', '--since', '2026-01-31')).toMatchObject({
      status: 1,
      stdout: '3 queued\n3 waiting, 0 clean, 0 flagged, 0 failed\n',
      stderr: expect.stringContaining('Nothing is taking the jobs'),
    });
    expect(speech.requests).toEqual([]);

    await app.restart();
    expect((await scanned(app, damaged.id, 'failed')).failure).toMatch(/SHA-256/);
    expect((await scanned(app, missing.id, 'failed')).failure).toMatch(/not in the storage/);
    expect((await app.run('scan')).stdout).toBe('2 queued\n0 clean, 2 flagged, 2 failed\n');
    expect(await databaseText(app)).not.toContain('My card');
  },
);

test.concurrent(
  "a worker with no key of the PBX's scans by the PBX's settings, and serve tells of it once",
  async () => {
    const settings = { MERGE_THREADS: '0', TRANSCRIPTS: 'discard' };
    const { app, speech, call, sent, sends, isAsked } = await site(setups['PostgreSQL and S3'], settings);
    const shared = Object.entries(app.settings).filter(([name]) => /^(DATABASE|STORAGE|S3)_/.test(name));
    const worker = (more: Settings) =>
      new Process(['worker'], { ...Object.fromEntries(shared), DATA_DIR: folder(), ...more }).logs(
        'waiting for jobs',
      );
    // Its merge is queued before scanning is switched on.
    const early = call(TALK_HZ);
    delete app.settings.SPEECH_URL;
    await app.restart();
    await until('its job', async () => (await jobsOf(app).catch(() => [])).length === 1, LONG_WAIT);
    await app.service.stop();
    app.settings.SPEECH_URL = speech.url;

    const card = call(CARD_HZ);
    const release = speech.hold();
    await worker({});
    await app.restart(early, card);
    expect((await sends(early.id, 'recording.ready')).data.call.recording.scan.state).toBe('waiting');
    expect([await scanOf(app, card.id), speech.requests]).toMatchObject([{ state: 'waiting' }, []]);

    const scanner = await worker({ SPEECH_URL: speech.url });
    await isAsked(2);
    await app.service.stop('SIGKILL');
    release();
    await scanner.logs('"state":"flagged"');
    await app.restart();
    await sends(card.id, 'recording.flagged');
    await app.restart();
    expect([await flagsOf(app, card.id), sent(card.id, 'transcript.ready')]).toEqual([['flag callreel'], []]);
    expect(await databaseText(app)).not.toContain('My card');
    expect(scanner.stdout + scanner.stderr).not.toMatch(DIGITS);
  },
);

test.concurrent('`migrate` carries the scans that wait, and a second run undoes none', async () => {
  const { app, speech, call, isAsked } = await site(setups.embedded);
  const [card, talk] = [call(CARD_HZ), call(TALK_HZ)];
  const release = speech.hold();
  await app.restart();
  await isAsked(2);
  expect(await app.service.stop()).toBe(0);
  release();
  const moved = await setups['PostgreSQL and S3']({
    DATA_DIR: app.settings.DATA_DIR,
    SPEECH_URL: speech.url,
  });
  expect(await moved.run('migrate')).toMatchObject({ status: 0, stderr: '' });
  await moved.restart();
  await scanned(moved, card.id, 'flagged');
  await scanned(moved, talk.id, 'clean');
  expect((await moved.run('migrate')).stdout).toMatch(/^0 copied and verified, 2 already there/);
});

test.concurrent('an encrypted recording fails without its key, and is scanned with it', async () => {
  const { app, call } = await site(setups.embedded);
  await app.restart();
  const { stdout } = await app.run('keys', 'generate');
  app.settings.AGE_RECIPIENTS = /age1\w+/.exec(stdout)[0];
  const keyFile = join(app.settings.DATA_DIR, 'keys/age.txt');
  const key = readFileSync(keyFile);
  rmSync(keyFile);
  const card = call(CARD_HZ);
  await app.restart();
  expect((await scanned(app, card.id, 'failed')).failure).toMatch(/no secret key/);
  writeFileSync(keyFile, key, { mode: 0o600 });
  expect((await app.run('scan')).stdout).toBe('1 queued\n0 clean, 1 flagged, 0 failed\n');
});
