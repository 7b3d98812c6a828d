import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { MAIN } from '../lab/callreel.js';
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

export async function runCommand(args: string[], settings: Settings, wrapper?: string[]) {
  const command = new Process(args, settings, wrapper);
  return { status: await command.exited, stdout: command.stdout, stderr: command.stderr };
}
