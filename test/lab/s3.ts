import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Client } from 'minio';
import { Child } from './child.js';
import { type DebianTree, fetchDebian } from './debian.js';
import { PACKAGES } from './packages.js';
import { freePort, LOOPBACK } from './ports.js';
import { until } from './wait.js';

const run = promisify(execFile);

const KEYS = { accessKey: 'lab-access-key', secretKey: 'lab-s3-secret' };
const REGION = 'us-east-1';

/** A throw-away S3 server on loopback: Ceph's gateway, over one monitor and one OSD in memory. */
export class S3 {
  readonly client: Client;
  private readonly cluster: Child[] = [];
  private gateway?: Child;
  private buckets = 0;

  static async start(): Promise<S3> {
    const tree = await fetchDebian({ packages: PACKAGES.s3 });
    const s3 = new S3(tree, mkdtempSync(join(tmpdir(), 'callreel-s3-')), await freePort());
    try {
      await s3.boot();
      return s3;
    } catch (error) {
      await s3.stop();
      throw error;
    }
  }

  private constructor(
    private readonly tree: DebianTree,
    private readonly dir: string,
    readonly port: number,
  ) {
    this.client = new Client({ endPoint: LOOPBACK, port, useSSL: false, region: REGION, ...KEYS });
  }

  get options() {
    return { endpoint: `http://${LOOPBACK}:${this.port}`, region: REGION, keys: KEYS };
  }

  async createBucket(options = {}): Promise<string> {
    const bucket = `lab-${++this.buckets}`;
    await this.client.makeBucket(bucket, REGION, options);
    return bucket;
  }

  /** Callreel's settings for a bucket, without CALLREEL_. */
  settings(bucket: string): Record<string, string> {
    return {
      STORAGE_URL: `s3://${bucket}`,
      S3_ENDPOINT: this.options.endpoint,
      S3_ACCESS_KEY: KEYS.accessKey,
      S3_SECRET_KEY: KEYS.secretKey,
    };
  }

  /** Without the storage's marker. */
  async keys(bucket: string): Promise<string[]> {
    return (await this.client.listObjectsV2(bucket, '', true).toArray())
      .map(({ name }) => name)
      .filter((name) => !name.includes('.storage-id'));
  }

  /** Kills the gateway. The objects stay. */
  async crash(): Promise<void> {
    await this.gateway?.kill();
  }

  async resume(): Promise<void> {
    this.gateway = new Child(this.command('radosgw', '-f', '-n', 'client.rgw'), this.dir);
    const answers = () => {
      const dead = [...this.cluster, this.gateway].find((child) => !child.running);
      if (dead) throw new Error(`A Ceph daemon exited:\n${dead.output}`);
      return fetch(this.options.endpoint).then(
        (response) => response.text(),
        () => undefined,
      );
    };
    await until('the S3 gateway to answer', answers, { timeoutMs: 120_000, intervalMs: 200 });
  }

  async stop(): Promise<void> {
    await Promise.all([this.crash(), ...this.cluster.map((child) => child.kill())]);
    rmSync(this.dir, { recursive: true, force: true });
  }

  private async boot(): Promise<void> {
    const fsid = randomUUID();
    const monitor = `[v2:${LOOPBACK}:${await freePort()}]`;
    writeFileSync(join(this.dir, 'ceph.conf'), this.configuration(fsid, monitor));
    for (const daemon of ['mon', 'osd', 'rgw']) mkdirSync(join(this.dir, daemon));

    await this.tool('monmaptool', '--create', '--fsid', fsid, '--addv', 'a', monitor, 'monmap');
    await this.tool('ceph-mon', '--mkfs', '-i', 'a', '--monmap', 'monmap');
    this.cluster.push(new Child(this.command('ceph-mon', '-f', '-i', 'a'), this.dir));
    // An OSD that the monitor does not know registers itself, which spares us the Python `ceph` tool.
    await this.tool('ceph-osd', '--mkfs', '-i', '0', '--no-mon-config');
    this.cluster.push(new Child(this.command('ceph-osd', '-f', '-i', '0'), this.dir));
    await this.resume();
    const keys = ['--access-key', KEYS.accessKey, '--secret', KEYS.secretKey];
    await this.tool('radosgw-admin', 'user', 'create', '--uid', 'lab', '--display-name', 'lab', ...keys);
  }

  private tool(program: string, ...args: string[]) {
    return run(...this.command(program, ...args), { cwd: this.dir, timeout: 60_000 });
  }

  private command(program: string, ...args: string[]) {
    const line = ['-c', join(this.dir, 'ceph.conf'), ...args];
    return this.tree.command(`usr/bin/${program}`, line, [join(this.tree.libraryDir, 'ceph')]);
  }

  private configuration(fsid: string, monitor: string): string {
    const { dir } = this;
    const { libraryDir } = this.tree;
    return `[global]
      fsid = ${fsid}
      mon host = ${monitor}
      public addr = ${LOOPBACK}
      cluster addr = ${LOOPBACK}
      ms bind msgr1 = false
      auth cluster required = none
      auth service required = none
      auth client required = none
      ms mon client mode = crc
      run dir = ${dir}
      crash dir = ${dir}
      keyring = ${dir}/keyring
      admin socket = ""
      log file = ""
      mon cluster log file = /dev/null
      plugin dir = ${libraryDir}/ceph
      erasure code dir = ${libraryDir}/ceph/erasure-code
      osd class dir = ${libraryDir}/rados-classes
      mon data = ${dir}/mon
      mon data avail crit = 0
      paxos propose interval = 0.01
      paxos min wait = 0.01
      osd data = ${dir}/osd
      osd objectstore = memstore
      memstore device bytes = 4294967296
      osd pool default size = 1
      osd pool default pg num = 1
      osd pool default pgp num = 1
      osd pool default pg autoscale mode = off
      osd crush chooseleaf type = 0
      rgw data = ${dir}/rgw
      rgw frontends = beast endpoint=${LOOPBACK}:${this.port}
      rgw enable apis = s3
      rgw thread pool size = 16
      rgw enable gc threads = false
      rgw enable lc threads = false
      rgw run sync thread = false
    `.replace(/^ +/gm, '');
  }
}
