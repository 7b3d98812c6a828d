import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fetchDebian } from '../lab/debian.js';
import { PACKAGES } from '../lab/packages.js';

export const FIRST_FETCH_MS = 600_000;
export type ProgramName = 'lame' | 'sox' | 'ffmpeg' | 'ffprobe';

/** Makes a folder, fit for PATH, that holds these programs and no others. */
export async function programFolder(folder: string, names: ProgramName[]): Promise<string> {
  const tree = await fetchDebian({ packages: PACKAGES.codecs });
  const privateLibraries = ['pulseaudio', 'blas', 'lapack'].map((name) => join(tree.libraryDir, name));
  mkdirSync(folder, { recursive: true });
  for (const name of names) {
    const words = tree.command(`usr/bin/${name}`, [], privateLibraries).flat();
    writeFileSync(join(folder, name), `#!/bin/sh\nexec '${words.join("' '")}' "$@"\n`, { mode: 0o755 });
  }
  return folder;
}
