import { spawnSync } from 'node:child_process';

const TIMEOUT_MS = 300_000;

/** Runs a program to its end, for a command that sets something up. A failure has the end of what it printed. */
export function run(program: string, ...args: string[]): string {
  const { status, stdout, stderr, error } = spawnSync(program, args, {
    encoding: 'utf8',
    timeout: TIMEOUT_MS,
  });
  if (status === 0) return stdout;
  throw new Error(
    `"${[program, ...args].join(' ')}" failed: ${error?.message ?? (stdout + stderr).trim().slice(-1000)}`,
  );
}
