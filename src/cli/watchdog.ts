import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Log } from '../lib/log.js';

const MAIN = fileURLToPath(new URL('main.js', import.meta.url));

/**
 * Has `callreel recover` run if this process dies. A shell waits on a pipe that the kernel closes at our death, and
 * takes far less memory than a second Node would. It returns the function that stops the watchdog.
 */
export function startWatchdog(config: string | undefined, log: Log): () => void {
  const recover = [process.execPath, MAIN, 'recover', ...(config ? ['--config', config] : [])];
  const shell = spawn('/bin/sh', ['-c', 'read -r _ || exec "$@"', 'callreel-watchdog', ...recover], {
    stdio: ['pipe', 'inherit', 'inherit'],
  });
  shell.on('error', (error) => log.error({ err: error }, 'cannot start the watchdog'));
  return () => void shell.kill();
}
