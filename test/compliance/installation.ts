import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import Sqlite from 'better-sqlite3';
import { fetchDebian } from '../lab/debian.js';
import { PACKAGES } from '../lab/packages.js';
import { type Postgres, query } from '../lab/postgres.js';
import type { S3 } from '../lab/s3.js';
import { until } from '../lab/wait.js';
import { filesUnder, tempFolders } from '../store/fixtures.js';
import { postgres, s3, useServers } from '../store/servers.js';
import { Process, type Settings } from '../store/service.js';
import { type SpooledCall } from '../store/spooled-call.js';
import { Installation } from '../store/installation.js';

/** Runs Debian's own `age`, `openssl` or `unzip`. */
export async function stock(program: string, args: string[], options: { cwd?: string; input?: Buffer } = {}) {
  const tree = await fetchDebian({ packages: PACKAGES.age });
  // age is linked statically, and the loader cannot run such a program.
  const [file, all] =
    program === 'age' ? [join(tree.root, 'usr/bin/age'), args] : tree.command(`usr/bin/${program}`, args);
  return execFileSync(file, all, { ...options, stdio: 'pipe', maxBuffer: 2 ** 26 });
}

/** An installation, and a way to its database and storage that goes round callreel. */
export class InspectedInstallation extends Installation {
  service: Process;

  static async embedded(folder: string, settings: Settings = {}): Promise<InspectedInstallation> {
    return new InspectedInstallation((await Installation.in(folder, settings)).settings);
  }

  /** The bucket keeps versions, which is the harder case for removing audio. */
  static async shared(
    folder: string,
    settings: Settings,
    postgres: Postgres,
    s3: S3,
  ): Promise<InspectedInstallation> {
    const bucket = await s3.createBucket();
    await s3.client.setBucketVersioning(bucket, { Status: 'Enabled' });
    const remote = { DATABASE_URL: await postgres.createDatabase(), ...s3.settings(bucket) };
    return new InspectedInstallation((await Installation.in(folder, { ...remote, ...settings })).settings, {
      s3,
      bucket,
    });
  }

  private constructor(
    settings: Settings,
    private readonly remote?: { s3: S3; bucket: string },
  ) {
    super(settings);
  }

  /** Starts `serve` afresh, and waits until these calls have their manifests. */
  async restart(...calls: SpooledCall[]): Promise<void> {
    await this.service?.stop();
    this.service = await this.serve();
    for (const { id } of calls) {
      const isSigned = async () => (await this.json(`/v1/audit?action=sign&callId=${id}`)).items?.length;
      await until(`the manifest of ${id}`, isSigned, { timeoutMs: 80_000, intervalMs: 100 });
    }
  }

  async sql(statement: string): Promise<void> {
    const { DATABASE_URL, DATA_DIR } = this.settings;
    if (DATABASE_URL) await query(DATABASE_URL, statement);
    else new Sqlite(join(DATA_DIR, 'callreel.db')).exec(statement).close();
  }

  /** Every piece of a call's audio, wherever it is: spool, scratch, storage, and old versions in a bucket. */
  async audioOf(id: string): Promise<string[]> {
    const local = filesUnder(this.settings.SPOOL_DIR).map((file) => file.replace(/^data\//, ''));
    const { s3, bucket } = this.remote ?? {};
    const versions =
      (await s3?.client.listObjects(bucket, '', true, { IncludeVersion: true }).toArray()) ?? [];
    const all = [...local, ...versions.map(({ name }) => name)];
    return all.filter((name) => name.includes(id) || name.startsWith('scratch/'));
  }

  async read(key: string): Promise<Buffer> {
    const { s3, bucket } = this.remote ?? {};
    return s3
      ? buffer(await s3.client.getObject(bucket, key))
      : readFileSync(join(this.settings.DATA_DIR, key));
  }

  /** Null removes it. */
  async write(key: string, bytes: Buffer | null): Promise<void> {
    const { s3, bucket } = this.remote ?? {};
    const file = join(this.settings.DATA_DIR, key);
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    if (s3) await (bytes ? s3.client.putObject(bucket, key, bytes) : s3.client.removeObject(bucket, key));
    else if (bytes) writeFileSync(file, bytes);
    else rmSync(file);
  }

  /** "action actor" for each of a call's audit entries, oldest first. */
  async trail(id: string): Promise<string[]> {
    const { items } = await this.json(`/v1/audit?callId=${id}`);
    return items.reverse().map(({ action, actor }) => `${action} ${actor}`);
  }

  async verify() {
    const { status, stdout, stderr } = await this.run('verify');
    return {
      status,
      faults: (stderr + stdout).split('\n').filter((line) => line && !line.startsWith('Checked')),
    };
  }
}

export function isInSqliteFiles({ settings: { DATA_DIR } }: InspectedInstallation, text: string): boolean {
  const files = readdirSync(DATA_DIR).filter((name) => name.startsWith('callreel.db'));
  return files.some((name) => readFileSync(join(DATA_DIR, name)).includes(text));
}

export const SOUND = { status: 0, faults: [] };
export type Open = (settings?: Settings) => Promise<InspectedInstallation>;

/** The two ways to install callreel, with the servers that the second needs for a file of tests. */
export function useSetups(): Record<'embedded' | 'PostgreSQL and S3', Open> {
  useServers(Process.killAll);
  const folder = tempFolders();
  return {
    embedded: (settings) => InspectedInstallation.embedded(folder(), settings),
    'PostgreSQL and S3': (settings) => InspectedInstallation.shared(folder(), settings, postgres, s3),
  };
}
