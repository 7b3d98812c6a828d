import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import Sqlite from 'better-sqlite3';
import { sql } from 'kysely';
import { openBackend } from '../../src/cli/backend.js';
import { type Services, openServices } from '../../src/cli/services.js';
import { appendAudit } from '../../src/audit/log.js';
import { startCheckpoint } from '../../src/audit/checkpoint.js';
import { SigningKey, Trust } from '../../src/audit/signing-key.js';
import { verify } from '../../src/evidence/verify.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { until } from '../lab/wait.js';
import { filesUnder, recordingLog, tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { InspectedInstallation, SOUND } from './installation.js';

const folder = tempFolders();
let installation: InspectedInstallation, calls: SpooledCall[], id: string, recipient: string;

beforeAll(async () => {
  installation = await InspectedInstallation.embedded(folder());
  calls = Array.from({ length: 12 }, () => new SpooledCall(installation.spool).talk(1000).hangUp());
  id = calls[0].id;
  await installation.restart(...calls);
  await installation.service.stop();
  recipient = (await installation.run('keys', 'generate')).stdout.trim().split('=')[1];
});

/** A copy of the installation. `wrap` may put something between callreel and its database and storage. */
async function reopen(dataDir = folder(), wrap = (backend) => backend) {
  if (filesUnder(dataDir).length === 0) {
    cpSync(installation.settings.DATA_DIR, dataDir, { recursive: true });
    // Or a deletion would reach the original too.
    new Sqlite(join(dataDir, 'callreel.db')).exec('delete from storages').close();
  }
  const settings = loadStoreSettings(undefined, {
    CALLREEL_DATA_DIR: dataDir,
    CALLREEL_AGE_RECIPIENTS: recipient,
  });
  const backend = await openBackend(settings, recordingLog());
  const services = await openServices(settings, wrap(backend), recordingLog());
  async function faults() {
    const found = [];
    const trust = await Trust.load(settings.keysDir);
    await verify({ ...services, trust }, (subject, fault) => found.push(`${subject}: ${fault}`));
    return found;
  }
  return { ...services, dataDir, faults, close: () => backend.close() };
}

/** Everything from the nth query or storage action on fails, as it does for a process that has died. */
function dyingAt(count: number, state: { hasDied?: boolean }) {
  const tick = () => {
    if ((state.hasDied ||= --count <= 0)) throw new Error('killed');
  };
  const plugin = {
    transformQuery: ({ node }) => (tick(), node),
    transformResult: async ({ result }) => result,
  };
  const mortal = (storage) =>
    new Proxy(storage, {
      get:
        (target, name) =>
        async (...args) => {
          tick();
          const result = await target[name](...args);
          // Dying after a read is no other than dying before it, and would leave its file open.
          if (name !== 'read') tick();
          return result;
        },
    });
  return ({ database, storage, storages, ...rest }) => ({
    ...rest,
    database: {
      engine: database.engine,
      addPrecondition: (check) => database.addPrecondition(check),
      makeRoom: () => database.makeRoom(),
      ready: async () => (await database.ready()).withPlugin(plugin),
    },
    storage: mortal(storage),
    storages: {
      places: async () =>
        (await storages.places()).map((place) => ({ ...place, storage: mortal(place.storage) })),
    },
  });
}

const CHANGES: Record<
  string,
  [change: (services: Services) => Promise<unknown>, isDone: (recording) => boolean]
> = {
  redact: [
    ({ recordingEditor }) => recordingEditor.redact(id, 'test', { fromMs: 0, toMs: 500, reason: 'CVV' }),
    (it) => it.redactions.length > 0,
  ],
  rekey: [({ recordingEditor }) => recordingEditor.rekey(id, 'test'), (it) => it.encrypted],
  delete: [({ recordingDeleter }) => recordingDeleter.delete(id, 'test', ''), (it) => it.state === 'deleted'],
};

test.each(Object.keys(CHANGES))(
  'a death at any step of %s leaves the old state or the new',
  async (action) => {
    const [change, isDone] = CHANGES[action];
    const outcomes = new Set();
    for (let step = 1, state = { hasDied: true }; state.hasDied; step++) {
      state = { hasDied: false };
      const dying = await reopen(folder(), dyingAt(step, state));
      await change(dying).catch((error) => expect(error.message).toMatch('killed'));
      await dying.close();

      const after = await reopen(dying.dataDir);
      const db = await after.database.ready();
      await sql`update litter set due_at = 0`.execute(db);
      await after.pendingDeletes.sweep();
      const { recording } = (await after.store.get(id)).call;
      const entries = await db.selectFrom('audit').selectAll().where('action', '=', action).execute();
      expect({
        step,
        faults: await after.faults(),
        copies: filesUnder(after.dataDir).filter((file) => file.includes(id) || file.startsWith('scratch'))
          .length,
        audited: entries.length,
      }).toEqual({
        step,
        faults: [],
        copies: Number(recording.state === 'ready'),
        audited: Number(isDone(recording)),
      });
      outcomes.add(isDone(recording));
      await after.close();
    }
    expect(outcomes).toEqual(new Set([false, true]));
  },
);

test('a log that is rolled back with its own signed head is found out, also after it has grown again', async () => {
  const first = await reopen();
  await first.close();
  const file = join(first.dataDir, 'callreel.db');
  const backup = readFileSync(file);
  for (const isRestored of [false, true]) {
    const now = await reopen(first.dataDir);
    await now.eventLog.note({ action: 'play', actor: isRestored ? 'someone' : 'eve', callId: id });
    await (isRestored
      ? expect(now.checkpoint.advance()).rejects.toThrow('rolled back')
      : now.checkpoint.advance());
    expect(await now.faults()).toEqual(isRestored ? [expect.stringContaining('rolled back')] : []);
    if (isRestored) {
      await expect(now.retention.run({ isDryRun: false })).rejects.toThrow('suspended');
      await now.retentionSuspension.end('test');
      expect([await now.retentionSuspension.isInForce(), await now.faults()]).toEqual([false, []]);
      expect(filesUnder(now.dataDir)).toContainEqual(expect.stringMatching(/^audit-head.sqlite.lost-/));
    }
    await now.close();
    writeFileSync(file, backup);
  }
});

test('a database that is put in place of an unused one suspends retention', async () => {
  const now = await reopen();
  await now.checkpoint.advance();
  expect(await now.retentionSuspension.isInForce()).toBe(false);
  rmSync(join(now.dataDir, 'audit-head.sqlite'));
  await startCheckpoint(now.dataDir, 'sqlite');
  expect(await now.retentionSuspension.isInForce()).toBe(true);
  await now.close();
});

test('an entry that is forged with its head stays found after the service has signed again', async () => {
  const now = await reopen();
  const db = await now.database.ready();
  const stranger = await SigningKey.open(folder());
  await appendAudit(db, stranger, [{ action: 'release', actor: 'admin', callId: id }]);
  await db.updateTable('audit_head').set({ signer: now.signingKey.signer }).execute();
  await now.eventLog.note({ action: 'play', actor: 'admin', callId: id });
  expect(await now.faults()).toEqual([expect.stringMatching(/its head at entry \d+ was changed/)]);
  await now.close();
});

test('two hosts with keys of their own share a log once each trusts the other', async () => {
  const [now, otherKeys] = [await reopen(), folder()];
  await appendAudit(await now.database.ready(), await SigningKey.open(otherKeys), [
    { action: 'play', actor: 'east' },
  ]);
  await now.eventLog.note({ action: 'play', actor: 'west' });
  expect(await now.faults()).toEqual([expect.stringContaining('not among the trusted keys')]);
  cpSync(join(otherKeys, 'trusted'), join(now.keysDir, 'trusted'), { recursive: true });
  expect(await now.faults()).toEqual([]);
  await now.close();
});

test('a storage that is not mounted does not pass for one from which the audio is gone', async () => {
  const now = await reopen();
  await now.storages.places();
  await now.close();
  const [mounted, elsewhere] = ['recordings', 'elsewhere'].map((name) => join(now.dataDir, name));
  renameSync(mounted, elsewhere);
  const later = await reopen(now.dataDir);
  await expect(later.recordingDeleter.delete(id, 'test', '')).rejects.toThrow(/pending.*is it mounted/);
  expect((await later.store.get(id)).call.recording.pendingRemoval.reason).toMatch('is it mounted?');

  renameSync(elsewhere, mounted);
  expect((await later.recordingDeleter.delete(id, 'test', '')).recording.pendingRemoval).toBeNull();
  expect(filesUnder(mounted).filter((file) => file.includes(id))).toEqual([]);
  await later.close();
});

test('kill -9 in the middle of a rotation loses nothing, and the service clears what it left', async () => {
  installation.settings.AGE_RECIPIENTS = recipient;
  const stored = () =>
    filesUnder(installation.settings.DATA_DIR).filter((file) => /^(recordings|incoming|scratch)/.test(file));
  const rotation = new Process(['keys', 'rotate'], installation.settings);
  const isMidway = () => stored().some((file) => file.endsWith('.mp3.age'));
  await until('a new copy', isMidway, { intervalMs: 1, timeoutMs: 60_000 });
  expect(await rotation.stop('SIGKILL')).toBeNull();

  await installation.restart();
  await until('one file for each call', () => stored().length === calls.length, { timeoutMs: 30_000 });
  expect(await installation.verify()).toEqual(SOUND);
  expect(await installation.run('keys', 'rotate')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^\d+ encrypted/),
  });
  expect(stored().filter((file) => file.endsWith('.mp3.age'))).toHaveLength(calls.length);
});
