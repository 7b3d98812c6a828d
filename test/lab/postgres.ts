import { execFile, spawn } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { makeCertificate } from './certificate.js';
import { Child } from './child.js';
import { fetchDebian } from './debian.js';
import { PACKAGES } from './packages.js';
import { freePort, LOOPBACK } from './ports.js';
import { until } from './wait.js';

const run = promisify(execFile);
const NOBODY = 65_534;
const IS_ROOT = process.getuid() === 0;

/** A throw-away PostgreSQL on loopback. */
export class Postgres {
  private server?: Child;
  private databases = 0;

  static async start(): Promise<Postgres> {
    const tree = await fetchDebian({ packages: PACKAGES.postgres });
    const dir = mkdtempSync(join(tmpdir(), 'callreel-pg-'));
    let root = tree.root;
    if (IS_ROOT) {
      // PostgreSQL refuses to run as root, and nobody else may enter root's cache.
      root = join(dir, 'tree');
      await run('cp', ['-alT', tree.root, root]).catch(() => run('cp', ['-aT', tree.root, root]));
      chownSync(dir, NOBODY, NOBODY);
    }
    const postgres = new Postgres(dir, root, basename(tree.libraryDir), await freePort());
    const options = ['-D', 'data', '-U', 'callreel', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'];
    await run(...postgres.command('initdb', options), { cwd: dir });
    await postgres.resume();
    return postgres;
  }

  private constructor(
    private readonly dir: string,
    private readonly root: string,
    private readonly triplet: string,
    readonly port: number,
  ) {}

  get pid(): number {
    return this.server.pid;
  }

  /** The URL of a new, empty database. */
  async createDatabase(): Promise<string> {
    const name = `lab${++this.databases}`;
    await query(this.url('postgres'), `create database ${name}`);
    return this.url(name);
  }

  /** Starts pg_dump, which writes to a pipe. */
  dump(url: string) {
    return spawn(...this.command('pg_dump', [url]), { cwd: this.dir });
  }

  /** Accepts TLS from now on. Resolves to the certificate's file. */
  async enableTls(): Promise<string> {
    const { cert, key } = await makeCertificate(join(this.dir, 'data'));
    if (IS_ROOT) chownSync(key, NOBODY, NOBODY);
    await this.configure('ssl', 'on');
    return cert;
  }

  async configure(name: string, value: string): Promise<void> {
    await query(this.url('postgres'), `alter system set ${name} = '${value}'`);
    await query(this.url('postgres'), 'select pg_reload_conf()');
    await until(
      `${name} to change`,
      async () => (await query(this.url('postgres'), `show ${name}`))[0][name] === value,
    );
  }

  /** A streaming replica of this server. */
  async startStandby(): Promise<Postgres> {
    const dir = mkdtempSync(join(tmpdir(), 'callreel-pg-'));
    if (IS_ROOT) chownSync(dir, NOBODY, NOBODY);
    const standby = new Postgres(dir, this.root, this.triplet, await freePort());
    const options = ['-d', this.url('postgres'), '-D', 'data', '-R', '-c', 'fast', '--no-sync'];
    await run(...standby.command('pg_basebackup', options), { cwd: dir });
    await standby.resume();
    return standby;
  }

  /** Ends it with no checkpoint and no goodbye to its clients. */
  async crash(): Promise<void> {
    if (this.server?.running) process.kill(this.server.pid, 'SIGQUIT');
    await until('PostgreSQL to end', () => !this.server?.running);
  }

  /** SIGKILL, for the postmaster and every backend. */
  async kill(): Promise<void> {
    const { pid } = this.server;
    // Stopped first, so that it starts no backend that is not on the list.
    process.kill(pid, 'SIGSTOP');
    const backends = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
    for (const backend of backends) process.kill(Number(backend), 'SIGKILL');
    await this.server.kill();
    await until(
      'the backends to end',
      () => !backends.some((backend) => existsSync(`/proc/${backend}/fd/0`)),
    );
  }

  async resume(): Promise<void> {
    const options = [
      '-D',
      'data',
      '-h',
      LOOPBACK,
      '-p',
      String(this.port),
      '-k',
      '',
      '-c',
      'jit=off',
      '-N',
      '200',
    ];
    this.server = new Child(this.command('postgres', options), this.dir);
    const answers = () => {
      if (!this.server.running) throw new Error(`PostgreSQL exited:\n${this.server.output}`);
      return query(this.url('postgres'), 'select 1').catch(() => undefined);
    };
    await until('PostgreSQL to answer', answers, { timeoutMs: 60_000, intervalMs: 100 });
  }

  async stop(): Promise<void> {
    await this.crash();
    rmSync(this.dir, { recursive: true, force: true });
  }

  url(database: string): string {
    return `postgres://callreel:lab-pg-secret@${LOOPBACK}:${this.port}/${database}`;
  }

  /** initdb starts the server by its path, so these run on the host's loader, and its C library comes first. */
  private command(program: string, args: string[]): [string, string[]] {
    const [version] = readdirSync(join(this.root, 'usr/lib/postgresql'));
    const libraries = ['', this.root].flatMap((root) =>
      ['lib', 'usr/lib'].map((dir) => `${root}/${dir}/${this.triplet}`),
    );
    const binary = join(this.root, 'usr/lib/postgresql', version, 'bin', program);
    const line = [`LD_LIBRARY_PATH=${libraries.join(':')}`, 'LC_ALL=C', binary, ...args];
    if (!IS_ROOT) return ['env', line];
    const asNobody = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', '--pdeathsig=KILL'];
    return ['setpriv', [...asNobody, 'env', ...line]];
  }
}

export async function query(url: string, sql: string) {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}
