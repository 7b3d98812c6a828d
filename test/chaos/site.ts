import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { SECRET, receiver } from '../compliance/receiver.js';
import { Callreel } from '../lab/callreel.js';
import { Pbx } from '../lab/pbx.js';
import { Phone } from '../lab/phone.js';
import { Postgres } from '../lab/postgres.js';
import { MEDIA_NICENESS } from '../lab/priority.js';
import { S3 } from '../lab/s3.js';
import { Process } from '../store/service.js';

export const SETUPS = ['embedded', 'shared'] as const;
export type Setup = (typeof SETUPS)[number];

const LINES = 4;
/** A part file at the top of the data folder was to become the audit log's head, or the like. */
const NO_AUDIO = /\/callreel\/\.callreel-[^/]+\.part$|\/(callreel\.db|audit-head)|\.storage-id|\.(key|pem)$/;

export interface Victim {
  name: string;
  /** Its share of the kills, relative to the others. */
  weight: number;
  kill(): Promise<unknown>;
  restart(): Promise<unknown>;
}

/** A PBX with phones, callreel, and the servers that one of the two set-ups needs. */
export class Site {
  readonly victims: Victim[] = [];
  readonly lines: { customer: Phone; agent: Phone }[] = [];
  /** Processes of callreel that ended without being killed. */
  readonly crashes: string[] = [];
  /** Aborted when Asterisk is killed, and replaced once it is back. */
  pbxLife = new AbortController();
  private postgres?: Postgres;
  private s3?: S3;
  private bucket?: string;

  static async open(setup: Setup): Promise<Site> {
    const [pbx, webhooks] = [await Pbx.create({ niceness: MEDIA_NICENESS }), await receiver(200)];
    const app = await Callreel.beside(pbx, { WEBHOOK_URLS: webhooks.url, WEBHOOK_SECRET: SECRET });
    const site = new Site(pbx, app, webhooks);
    try {
      if (setup === 'shared') await site.startServers();
      await site.startPbx();
      return site;
    } catch (error) {
      await site.close();
      throw error;
    }
  }

  private constructor(
    readonly pbx: Pbx,
    readonly app: Callreel,
    readonly webhooks: Awaited<ReturnType<typeof receiver>>,
  ) {}

  /** Every file that could hold audio, apart from the spool's: in the data folders, and every version in the bucket. */
  async storedFiles(): Promise<string[]> {
    const folders = [this.app.settings.DATA_DIR, ...(this.s3 ? [this.workerDir] : [])];
    const files = folders
      .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => join(parentPath, name));
    const objects = await this.s3?.client
      .listObjects(this.bucket, '', true, { IncludeVersion: true })
      .toArray();
    // A worker that is killed after its upload leaves a version with the same bytes as its successor's.
    const versions = new Map((objects ?? []).map(({ name, etag }) => [`${name} ${etag}`, name]));
    return [...files, ...versions.values()].filter((name) => !NO_AUDIO.test(name));
  }

  async close(): Promise<void> {
    await Promise.all(this.lines.flatMap(({ customer, agent }) => [customer.close(), agent.close()]));
    await Process.killAll();
    await Promise.all([this.pbx.stop(), this.postgres?.stop(), this.s3?.stop()]);
    this.webhooks.close();
  }

  private get workerDir(): string {
    return join(this.pbx.dir, 'worker');
  }

  private async startServers(): Promise<void> {
    const [postgres, s3] = [(this.postgres = await Postgres.start()), (this.s3 = await S3.start())];
    this.bucket = await s3.createBucket();
    await s3.client.setBucketVersioning(this.bucket, { Status: 'Enabled' });
    const shared = { DATABASE_URL: await postgres.createDatabase(), ...s3.settings(this.bucket) };
    Object.assign(this.app.settings, shared, { MERGE_THREADS: '0' });
    this.victims.push(
      { name: 'PostgreSQL', weight: 10, kill: () => postgres.kill(), restart: () => postgres.resume() },
      { name: 'S3', weight: 10, kill: () => s3.crash(), restart: () => s3.resume() },
    );
    await this.keepRunning('worker', 15, {
      ...this.app.settings,
      MERGE_THREADS: '1',
      DATA_DIR: this.workerDir,
    });
  }

  private async startPbx(): Promise<void> {
    const endpoints = [];
    for (let line = 0; line < LINES; line++) {
      const [customer, agent] = [await Phone.create(`customer${line}`), await Phone.create(`agent${line}`)];
      this.lines.push({ customer, agent });
      // Asterisk reuses ports, and a late packet of another line's would make Debian's Asterisk 22 lose a voice.
      const options = { media_address: `127.0.1.${line + 1}` };
      endpoints.push(...[customer, agent].map((phone) => ({ name: phone.name, phone, options })));
    }
    const dialplan = `[default]
exten => _age[n]t.,1,Gosub(callreel-inbound,s,1)
 same => n,Dial(PJSIP/\${EXTEN},20,b(callreel-leg^s^1))
`;
    await this.app.startPbx({ endpoints, files: { 'extensions.conf': dialplan } });
    this.victims.push({
      name: 'Asterisk',
      weight: 1,
      kill: () => (this.pbxLife.abort(), this.pbx.kill()),
      restart: () => this.pbx.restart().then(() => (this.pbxLife = new AbortController())),
    });
    await (await this.keepRunning('serve', 25, this.app.settings)).logs('AMI connected');
  }

  /** A restart does not wait for the process to be ready, so that some kills land in its start-up. */
  private async keepRunning(command: string, weight: number, settings: Record<string, string>) {
    let current: Process;
    const restart = async () => {
      const started = (current = new Process([command], settings));
      void started.exited.then((status) => {
        if (status !== null)
          this.crashes.push(`${command} exited: ${(started.stdout + started.stderr).slice(-500)}`);
      });
      return started;
    };
    this.victims.push({ name: command, weight, kill: () => current.stop('SIGKILL'), restart });
    return restart();
  }

  /** The id of the call from this number, and its audio files so far. The spool knows also while `serve` is down. */
  spooled(number: string): { id: string; segments: string[] } | undefined {
    const spool = this.app.settings.SPOOL_DIR;
    const names = readdirSync(spool).sort().reverse();
    const journal = names.find(
      (name) => name.endsWith('.journal') && readIfThere(join(spool, name)).includes(`|${number}|`),
    );
    if (!journal) return undefined;
    const id = journal.replace('.journal', '');
    const folders = names.filter((name) => new RegExp(`^${id}\\.\\d+$`).test(name));
    return {
      id,
      segments: folders.flatMap((name) =>
        ['outside', 'inside'].map((side) => join(spool, name, `${side}.sln`)),
      ),
    };
  }
}

/** Another call's journal may be merged away at any moment. */
function readIfThere(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    if (error.code === 'ENOENT') return '';
    throw error;
  }
}
