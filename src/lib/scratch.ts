import { existsSync, readdirSync, rmSync } from 'node:fs';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';

/** A private folder for each merge, named after its process so that what a dead one left can be told. */
export class Scratch {
  constructor(private readonly root: string) {}

  /** For a service as it starts. A command may be in another container, where process ids mean nothing. */
  clearLeftovers(): void {
    const { root } = this;
    for (const name of existsSync(root) ? readdirSync(root) : []) {
      const pid = Number(/^(\d+)-\w{6}$/.exec(name)?.[1]);
      // In a container, the process before us had our id.
      if (pid && (pid === process.pid || !isAlive(pid))) rmSync(join(root, name), REMOVE_ALL);
    }
  }

  async use<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
    await mkdir(this.root, { recursive: true, mode: 0o700 });
    const folder = await mkdtemp(join(this.root, `${process.pid}-`));
    try {
      return await work(folder);
    } finally {
      await rm(folder, REMOVE_ALL);
    }
  }
}

const REMOVE_ALL = { recursive: true, force: true };

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
