import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { recordingKey } from '../../src/storage/storage.js';
import { labVersions } from '../lab/asterisk-install.js';
import { Postgres } from '../lab/postgres.js';
import { S3 } from '../lab/s3.js';
import { sleep, until } from '../lab/wait.js';
import { Process, type Settings } from '../store/service.js';
import { tempFolders } from '../store/fixtures.js';
import { Installation } from './installation.js';
import { LOST_AT_RESUME_MS, type Scene } from './scene.js';

const OUTAGE_MS = 60_000;
const RECOVERY = { timeoutMs: 90_000, intervalMs: 200 };

const folder = tempFolders();
let s3: S3;

/** A database, a bucket and workers, for PBXs that encode nothing and share no spool. */
class Fleet {
  postgres: Postgres;
  bucket: string;
  workers: Process[];
  private settings: Settings;

  async start(workers: number): Promise<void> {
    this.postgres = await Postgres.start();
    this.bucket = await s3.createBucket();
    this.settings = { DATABASE_URL: await this.postgres.createDatabase(), ...s3.settings(this.bucket) };
    const startWorker = () =>
      new Process(['worker'], { ...this.settings, DATA_DIR: folder() }).logs('waiting');
    this.workers = await Promise.all(Array.from({ length: workers }, startWorker));
  }

  pbx(name: string, version: number): Installation {
    return new Installation(version, { PBX_NAME: name, MERGE_THREADS: '0' }, async ({ app }) => {
      Object.assign(app.settings, this.settings);
    });
  }

  /** The bucket ends up with one MP3 for each call that the PBX lists, and nothing else. */
  async expectOneMp3ACall({ app }: Installation, calls: number): Promise<void> {
    const { items } = (await app.api('/v1/calls')).body;
    expect(items).toHaveLength(calls);
    await until('the segments to go', async () => (await s3.keys(this.bucket)).length <= calls, RECOVERY);
    expect((await s3.keys(this.bucket)).sort()).toEqual(items.map(({ id }) => recordingKey(id)).sort());
  }
}

const spooled = ({ app }: Installation) => readdirSync(app.settings.SPOOL_DIR);

/** Pauses by key and by API, with no look at the database. */
async function payTwice(
  installation: Installation,
  scene: Scene,
  { customer, agent }: Awaited<ReturnType<Scene['inbound']>>,
) {
  const command = (verb: string) =>
    installation.app.api(`/v1/endpoints/${scene.endpoint('agent')}/${verb}`, 'POST');
  await scene.takePayment(customer, agent);
  expect(await command('pause')).toMatchObject({ status: 200, body: { recording: { state: 'paused' } } });
  await scene.tellSecret(customer, agent);
  expect((await command('resume')).status).toBe(200);
  await scene.talk(customer, agent, LOST_AT_RESUME_MS);
  await customer.hangup();
}

describe('PBXs that share PostgreSQL and S3', () => {
  // The second fleet is there to lose S3 in the same minute in which the first loses PostgreSQL.
  const [fleet, second] = [new Fleet(), new Fleet()];
  beforeAll(async () => {
    s3 = await S3.start();
    await fleet.start(2);
    await second.start(1);
  }, 900_000);
  const east = fleet.pbx('east', labVersions[0]);
  const west = fleet.pbx('west', labVersions.at(-1));
  const south = second.pbx('south', labVersions[0]);
  afterAll(async () => {
    await Process.killAll();
    await Promise.all([fleet.postgres?.stop(), second.postgres?.stop(), s3?.stop()]);
  });

  // A scene finds its call by a number made from its place on the installation, so the rigs of a fleet take turns.
  const [onEast, , acrossOutage] = Array.from({ length: 3 }, () => east.stage());
  const [, onWest, , duringOutage] = Array.from({ length: 4 }, () => west.stage());
  const withoutS3 = south.stage();

  test("each lists and plays every call, and refuses to pause the other's", async () => {
    const [eastLegs, westLegs] = await Promise.all([onEast.inbound(), onWest.inbound()]);
    expect(await west.app.api(`/v1/calls/${await onEast.id()}/pause`, 'POST')).toMatchObject({
      status: 409,
      body: { code: 'call_on_other_pbx', pbx: 'east' },
    });
    await Promise.all([payTwice(east, onEast, eastLegs), payTwice(west, onWest, westLegs)]);

    for (const { call } of [await onEast.judge(), await onWest.judge()]) {
      expect(call.recording.pauses).toMatchObject([{ source: 'dtmf' }, { source: 'api' }]);
      expect(await east.app.call(call.id)).toEqual(await west.app.call(call.id));
      expect((await east.app.mp3(call.id)).equals(await west.app.mp3(call.id))).toBe(true);
    }
    expect(east.app.output + west.app.output).not.toContain('recording ready');
    await fleet.expectOneMp3ACall(west, 2);
  });

  test('with PostgreSQL or S3 away for a minute, calls pause and then each gets its one MP3', async () => {
    const [eastLegs, southLegs] = await Promise.all([acrossOutage.inbound(), withoutS3.inbound()]);
    await Promise.all([fleet.postgres.crash(), s3.crash()]);
    const outage = sleep(OUTAGE_MS);
    await west.app.stop('SIGKILL');
    await west.app.start({ waitUntilReady: false });
    await until(
      'west to reach its PBX',
      async () => (await west.app.api('/readyz')).body.reconciled,
      RECOVERY,
    );
    await Promise.all([
      payTwice(east, acrossOutage, eastLegs),
      payTwice(west, duringOutage, await duringOutage.inbound()),
      payTwice(south, withoutS3, southLegs),
    ]);
    await outage;

    expect((await east.app.api('/readyz')).body).toMatchObject({ status: 503, store: false });
    expect((await withoutS3.calls())[0].recording.failure).toMatch(/^cannot write s3:/);
    for (const installation of [east, west, south]) expect(spooled(installation)).not.toEqual([]);

    await Promise.all([fleet.postgres.resume(), s3.resume()]);
    await until('the spools to empty', () => [east, west, south].flatMap(spooled).length === 0, RECOVERY);
    for (const scene of [acrossOutage, duringOutage, withoutS3]) {
      expect((await scene.judge()).call.recording.pauses).toHaveLength(2);
    }
    await fleet.expectOneMp3ACall(east, 4);
    await second.expectOneMp3ACall(south, 1);
    const workers = [...fleet.workers, ...second.workers];
    expect(await Promise.all(workers.map((worker) => worker.stop()))).toEqual([0, 0, 0]);
  }, 240_000);
});
