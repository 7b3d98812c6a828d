import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Spool } from '../../src/spool/spool.js';
import type { Call } from '../../src/calls/call.js';
import { MAIN } from '../lab/callreel.js';
import { freePort, LOOPBACK } from '../lab/ports.js';
import { until } from '../lab/wait.js';

/** Named without CALLREEL_. */
export type Settings = Record<string, string>;

/** Any command of the built callreel, as a process that cannot outlive the tests. */
export class Process {
  static readonly all: Process[] = [];
  stdout = '';
  stderr = '';
  /** The exit status, or null after a signal. */
  readonly exited: Promise<number | null>;
  private readonly child: ChildProcess;

  static killAll() {
    return Promise.all(Process.all.splice(0).map((each) => each.stop('SIGKILL')));
  }

  constructor(args: string[], settings: Settings, wrapper: string[] = []) {
    const names = Object.entries(settings).map(([name, value]) => [`CALLREEL_${name}`, value]);
    const env = { PATH: process.env.PATH, ...Object.fromEntries(names) };
    this.child = spawn('setpriv', ['--pdeathsig', 'KILL', ...wrapper, process.execPath, MAIN, ...args], {
      env,
    });
    this.child.stdout.on('data', (text) => (this.stdout += text));
    this.child.stderr.on('data', (text) => (this.stderr += text));
    this.exited = once(this.child, 'close').then(([status]) => status);
    Process.all.push(this);
  }

  get pid(): number {
    return this.child.pid;
  }

  async logs(text: string): Promise<this> {
    const hasLogged = () => {
      if (this.child.exitCode !== null) throw new Error(`callreel exited:\n${this.stdout}${this.stderr}`);
      return this.stdout.includes(text);
    };
    await until(`"${text}" in the log`, hasLogged, { timeoutMs: 60_000 });
    return this;
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
    this.child.kill(signal);
    return this.exited;
  }
}

export async function runCommand(args: string[], settings: Settings) {
  const command = new Process(args, settings);
  return { status: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

/** `serve` beside a PBX that is down, so that its only calls are those that a test writes to the spool. */
export class Site {
  readonly spool: Spool;

  static async in(folder: string, settings: Settings = {}): Promise<Site> {
    return new Site({
      ARI_URL: `http://${LOOPBACK}:${await freePort()}`,
      AMI_PORT: String(await freePort()),
      AGI_PORT: String(await freePort()),
      HTTP_PORT: String(await freePort()),
      ARI_PASSWORD: 'ari-secret',
      AMI_PASSWORD: 'ami-secret',
      ADMIN_TOKEN: 'token-secret-of-some-length',
      SPOOL_DIR: folder,
      DATA_DIR: join(folder, 'data'),
      ...settings,
    });
  }

  private constructor(readonly settings: Settings) {
    this.spool = new Spool(settings.SPOOL_DIR);
  }

  serve(wrapper?: string[]): Promise<Process> {
    return new Process(['serve'], this.settings, wrapper).logs('listening');
  }

  get url(): string {
    return `http://${LOOPBACK}:${this.settings.HTTP_PORT}`;
  }

  fetch(path: string, method = 'GET', body?: object, token = this.settings.ADMIN_TOKEN): Promise<Response> {
    const headers = { authorization: `Bearer ${token}` };
    return fetch(this.url + path, { method, headers, body: JSON.stringify(body) });
  }

  async json(path: string, method = 'GET', body?: object) {
    return (await this.fetch(path, method, body)).json();
  }

  run(...args: string[]) {
    return runCommand(args, this.settings);
  }

  /** The call, once its recording is in this state. */
  reaches(id: string, state: Call['recording']['state']): Promise<Call> {
    const probe = async () => {
      const call = await this.json(`/v1/calls/${id}`);
      return call.recording?.state === state && call;
    };
    return until(`${id} to be ${state}`, probe, { timeoutMs: 80_000, intervalMs: 100 });
  }

  async mp3(id: string): Promise<Buffer> {
    return Buffer.from(await (await this.fetch(`/v1/calls/${id}/recording.mp3`)).arrayBuffer());
  }

  spoolEmpties() {
    return until('the spool to empty', () => this.spool.ids().length === 0, { timeoutMs: 80_000 });
  }
}
