import { spawn } from 'node:child_process';

const KEPT_OUTPUT = 4000;

/** A server process that cannot outlive the test run. */
export class Child {
  readonly pid: number;
  running = true;
  /** The end of what it has printed, to explain a failed start. */
  output = '';
  private readonly process;
  private readonly exited: Promise<void>;

  constructor([file, args]: [string, string[]], cwd: string, niceness = 0) {
    // The kernel sends this signal even when the parent is killed outright, which no exit hook can do.
    this.process = spawn('setpriv', ['--pdeathsig', 'KILL', 'nice', `-n${niceness}`, file, ...args], {
      cwd,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.pid = this.process.pid;
    const keep = (text: unknown) => (this.output = (this.output + text).slice(-KEPT_OUTPUT));
    this.process.stdout.on('data', keep);
    this.process.stderr.on('data', keep);
    this.exited = new Promise((resolve) => {
      const finish = () => {
        this.running = false;
        resolve();
      };
      this.process.once('exit', finish).once('error', keep).once('error', finish);
    });
  }

  kill(): Promise<void> {
    this.process.kill('SIGKILL');
    return this.exited;
  }
}
