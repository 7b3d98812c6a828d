import { linkSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

const LOOK_EVERY_MS = 200;
const SIDES = ['outside.sln', 'inside.sln'];

/** The merge deletes the segments, and a hard link keeps all that was ever written to them. */
export class SegmentKeeper {
  private readonly kept = new Set<string>();
  private readonly timer = setInterval(() => this.look(), LOOK_EVERY_MS);

  constructor(
    private readonly spoolDir: string,
    private readonly keptDir: string,
  ) {
    mkdirSync(keptDir);
  }

  filesOf(callId: string): string[] {
    return [...this.kept].filter((name) => name.startsWith(callId)).map((name) => join(this.keptDir, name));
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private look(): void {
    const folders = readdirSync(this.spoolDir, { withFileTypes: true }).filter((each) => each.isDirectory());
    for (const { name } of folders) for (const side of SIDES) this.keep(name, side);
  }

  private keep(folder: string, side: string): void {
    const [name, file] = [`${folder}-${side}`, join(this.spoolDir, folder, side)];
    if (this.kept.has(name)) return;
    try {
      linkSync(file, join(this.keptDir, name));
      this.kept.add(name);
    } catch (error) {
      // The recorder has yet to make it, or the merge has removed it.
      if (error.code !== 'ENOENT') throw error;
    }
  }
}
