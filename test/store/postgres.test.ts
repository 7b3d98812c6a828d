import { pathToFileURL } from 'node:url';
import { expect, test } from '@jest/globals';
import { startPgBouncer } from '../lab/pgbouncer.js';
import { Postgres, query } from '../lab/postgres.js';
import { Proxy } from '../lab/proxy.js';
import { until } from '../lab/wait.js';
import { tempFolders } from './fixtures.js';
import { Installation } from './installation.js';
import { postgres, usePostgres } from './servers.js';
import { Process, type Settings } from './service.js';
import { SpooledCall } from './spooled-call.js';

const cleanUps: (() => unknown)[] = [];
usePostgres(async () => {
  await Process.killAll();
  for (const cleanUp of cleanUps) await cleanUp();
});
const folder = tempFolders();

/** With no PBX to tell of it, a call is found at start-up, or else by the sweep up to 30 s later. */
const firstCalls = new Map<Installation, SpooledCall>();

async function fleetMember(DATABASE_URL: string, more: Settings = {}) {
  const installation = await Installation.in(folder(), {
    DATABASE_URL,
    STORAGE_URL: pathToFileURL(folder()).href,
    ...more,
  });
  firstCalls.set(installation, new SpooledCall(installation.spool).talk(300).hangUp());
  await installation.serve();
  return installation;
}

/** A call passes through the queue, and is played. Returns its id. */
async function expectToWork(installation: Installation): Promise<string> {
  const { id } = firstCalls.get(installation) ?? new SpooledCall(installation.spool).talk(300).hangUp();
  firstCalls.delete(installation);
  await installation.reaches(id, 'ready');
  expect((await installation.mp3(id)).toString('latin1', 0, 3)).toBe('ID3');
  expect(await installation.json('/readyz')).toMatchObject({ store: true, queue: true });
  return id;
}

async function through(url: string) {
  const proxy = await Proxy.to(Number(new URL(url).port));
  cleanUps.push(() => proxy.close());
  return { proxy, url: url.replace(/:\d+\//, `:${proxy.port}/`) };
}

test.concurrent('a PBX that is cut off inside a transaction does not stall the others', async () => {
  const url = await postgres.createDatabase();
  const link = await through(url);
  const shared = { STORAGE_URL: pathToFileURL(folder()).href, KEYS_DIR: folder() };
  const healthy = await fleetMember(url, shared);
  const dark = await fleetMember(link.url, shared);
  const id = await expectToWork(healthy);
  await expectToWork(dark);

  link.proxy.freezeAt(/insert into "audit"/);
  for (let times = 0; times < 4; times++) dark.mp3(id).catch(() => undefined);
  const holders = `select 1 from pg_stat_activity where datname = current_database() and state = 'idle in transaction' and query like '%audit_head%'`;
  await until(
    'the lock to be held',
    async () => link.proxy.isFrozen && (await query(url, holders)).length > 0,
  );
  const plays = async () => (await healthy.fetch(`/v1/calls/${id}/recording.mp3`)).ok;
  await until('playback', plays, { timeoutMs: 60_000 });
  await expectToWork(healthy);
});

test.concurrent.each(['-c statement_timeout=60000', '-c search_path=own'])(
  'works with ?options=%s',
  async (options) => {
    const url = await postgres.createDatabase();
    await query(url, 'create schema own');
    await expectToWork(await fleetMember(`${url}?options=${encodeURIComponent(options)}`));
  },
);

test.concurrent.each(['session', 'transaction'] as const)(
  "works through PgBouncer's %s mode",
  async (mode) => {
    const bouncer = await startPgBouncer(folder(), await postgres.createDatabase(), mode);
    cleanUps.push(bouncer.stop);
    const installation = await fleetMember(bouncer.url, { MERGE_THREADS: '0' });
    const worker = await new Process(['worker'], {
      ...installation.settings,
      MERGE_THREADS: '1',
      DATA_DIR: folder(),
    }).logs('waiting');
    await expectToWork(installation);
    expect(worker.stdout).not.toContain('"error"');
  },
);

test.concurrent(
  'works over TLS with a private CA, and refuses a certificate that it was told to check',
  async () => {
    const server = await Postgres.start();
    cleanUps.push(() => server.stop());
    const ca = await server.enableTls();
    const url = (await server.createDatabase()).replace('127.0.0.1', 'localhost');
    const shared = { STORAGE_URL: pathToFileURL(folder()).href, KEYS_DIR: folder() };
    for (const mode of ['require', `verify-full&sslrootcert=${ca}`])
      await expectToWork(await fleetMember(`${url}?sslmode=${mode}`, shared));
    const sessions = `select distinct ssl from pg_stat_ssl join pg_stat_activity using (pid) where datname = current_database() and pid <> pg_backend_pid()`;
    expect(await query(url, sessions)).toEqual([{ ssl: true }]);
    await new Process(
      ['serve'],
      (await Installation.in(folder(), { DATABASE_URL: `${url}?sslmode=verify-full` })).settings,
    ).logs('self-signed');
  },
);

test.concurrent('after a failover it leaves the old primary, which still reads', async () => {
  const primary = await Postgres.start();
  const url = await primary.createDatabase();
  const standby = await primary.startStandby();
  cleanUps.push(() => standby.stop().then(() => primary.stop()));
  const link = await through(url);
  const installation = await fleetMember(link.url);
  const before = await expectToWork(installation);

  await primary.configure('default_transaction_read_only', 'on');
  const isReady = async () => (await installation.json('/readyz')).store;
  await until('/readyz to notice', async () => !(await isReady()));
  await until(
    'the standby to catch up',
    async () =>
      (await query(url, 'select 1 from pg_stat_replication where replay_lsn = pg_current_wal_lsn()')).length,
  );
  await query(standby.url('postgres'), 'select pg_promote()');
  link.proxy.targetPort = standby.port;
  await until('/readyz to recover', isReady, { timeoutMs: 15_000 });
  await expectToWork(installation);
  await installation.reaches(before, 'ready');
});

test.concurrent('/readyz and doctor say so when the queue alone is broken', async () => {
  const url = await postgres.createDatabase();
  await query(url, 'create schema bullmq; create table bullmq.migration (other text)');
  const installation = await fleetMember(url);
  await until('the store', async () => (await installation.json('/readyz')).store);
  expect(await installation.json('/readyz')).toMatchObject({ status: 503, queue: false });
  expect((await installation.run('doctor')).stdout).toMatch(/queue.*cannot use the job queue/);
});
