import { spawn, type ChildProcess } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, isAbsolute, join } from 'node:path';
import type { Readable } from 'node:stream';

const STDERR_KEPT = 500;

/** Relative entries of PATH are passed over, so that a folder of recordings can never supply the program. */
export function findProgram(name: string): string | undefined {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => isAbsolute(folder))
    .map((folder) => join(folder, name))
    .find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** A filter program that is fed on its standard input. */
export class Program {
  readonly #child: ChildProcess;
  /** Settles once the child is reaped: with why it failed, or with null. */
  readonly #failure: Promise<Error | null>;

  constructor(path: string, args: string[], stdout: number | 'pipe', signal: AbortSignal) {
    const child = spawn(path, args, { stdio: ['pipe', stdout, 'pipe'], signal, killSignal: 'SIGKILL' });
    let complaint = '';
    child.on('error', (error) => (complaint = error.message));
    child.stderr?.on('data', (text: Buffer) => (complaint = (complaint + String(text)).slice(-STDERR_KEPT)));
    // A broken pipe reaches write() through its callback, and the exit status says more.
    child.stdin?.on('error', () => undefined);

    this.#child = child;
    this.#failure = new Promise((resolve) => {
      child.once('close', (status, killedBy) => {
        const lastLine = complaint.trim().split('\n').at(-1);
        const ending = killedBy
          ? `was killed by ${killedBy}`
          : `exited with status ${String(status)}${lastLine ? `: ${lastLine}` : ''}`;
        resolve(status === 0 ? null : new Error(`${basename(path)} ${ending}`));
      });
    });
  }

  get stdout(): Readable {
    if (!this.#child.stdout) throw new Error('the output of the program is not piped');
    return this.#child.stdout;
  }

  /** Resolves once the bytes are in the pipe, so the caller may reuse them. */
  async write(bytes: Uint8Array): Promise<void> {
    const { stdin } = this.#child;
    const written =
      stdin && (await new Promise<boolean>((resolve) => stdin.write(bytes, (error) => resolve(!error))));
    if (!written) throw (await this.#failure) ?? new Error(`${this.#child.spawnfile} stopped reading`);
  }

  /** Ends the input, and waits for a clean exit. */
  async finish(): Promise<void> {
    this.#child.stdin?.end();
    const failure = await this.#failure;
    if (failure) throw failure;
  }

  /** Harmless after the program has exited. */
  async kill(): Promise<void> {
    this.#child.kill('SIGKILL');
    this.#child.stdout?.destroy();
    await this.#failure;
  }
}
