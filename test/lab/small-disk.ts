import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect } from '@jest/globals';

/** `describe`, for tests that mount a file system or become another user. Only root can. */
export function describeAsRoot(what: string): typeof describe.skip {
  if (process.getuid() === 0) return describe;
  process.stderr.write(`\nNOT TESTED: ${what}. Only root can set one up.\n\n`);
  return describe.skip;
}

/** A tmpfs of its own at a folder. */
export class SmallDisk {
  constructor(
    readonly folder: string,
    readonly bytes: number,
  ) {
    mkdirSync(folder, { recursive: true });
    execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${bytes}`, 'tmpfs', folder]);
  }

  fill(): void {
    const write = () => appendFileSync(join(this.folder, 'ballast'), Buffer.alloc(this.bytes));
    expect(write).toThrow('ENOSPC');
  }

  free(): void {
    rmSync(join(this.folder, 'ballast'));
  }

  remount(mode: 'ro' | 'rw'): void {
    execFileSync('mount', ['-o', `remount,${mode}`, this.folder]);
  }

  unmount(): void {
    execFileSync('umount', ['--lazy', this.folder]);
  }
}
