import { spawnSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { reasonOf } from '../lib/errors.js';

/**
 * Takes flock(2) on the folder itself until this process ends, however it ends. So there is no file to leave behind,
 * and another path or another container meets the same lock. False if another process has it.
 */
export function lockFolder(folder: string): boolean {
  // Node has no flock. The lock belongs to the open file, which the program shares with us, and so outlives the program.
  const descriptor = openSync(folder, 'r');
  const { status, stderr, error } = spawnSync('flock', ['-n', '3'], {
    stdio: ['ignore', 'ignore', 'pipe', descriptor],
    encoding: 'utf8',
  });
  if (status === 0) return true;
  closeSync(descriptor);
  if (status === 1 && !stderr) return false;
  throw new Error(error ? reasonOf(error) : stderr.trim());
}
