import { spawn } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Starts the built `callreel merge`, with only the programs in `path` to hand. */
export function startMerge(args: string[], { path = '', shellPrefix = 'exec' } = {}) {
  const words = ['-c', `${shellPrefix} "$@"`, 'sh', process.execPath, MAIN, 'merge', ...args];
  const child = spawn('/bin/sh', words, { env: { PATH: path } });
  const status = new Promise<number>((resolve) => child.once('close', resolve));
  const done = Promise.all([status, text(child.stdout), text(child.stderr)]);
  return { child, done: done.then(([status, stdout, stderr]) => ({ status, stdout, stderr })) };
}

export const runMerge = (...args: Parameters<typeof startMerge>) => startMerge(...args).done;
