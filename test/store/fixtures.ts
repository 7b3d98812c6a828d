import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from '@jest/globals';
import { Process } from './service.js';

/** Gives a maker of empty folders, all removed after the file's tests, once no callreel can write to them. */
export function tempFolders(): () => string {
  const root = mkdtempSync(join(tmpdir(), 'callreel-store-'));
  afterAll(async () => {
    await Process.killAll();
    rmSync(root, { recursive: true, force: true });
  });
  return () => mkdtempSync(join(root, 'f'));
}

/** Without the storage's marker. */
export function filesUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (entry.name.includes('.storage-id')) return [];
    const path = join(folder, entry.name);
    try {
      return entry.isDirectory() ? filesUnder(path).map((file) => join(entry.name, file)) : entry.name;
    } catch (error) {
      // A running service removes its scratch folders.
      if (error.code === 'ENOENT') return [];
      throw error;
    }
  });
}

export function recordingLog() {
  const lines: { level: string; msg: string; callId?: string; reason?: string }[] = [];
  const at = (level: string) => (fields: object, msg: string) => void lines.push({ level, msg, ...fields });
  return { lines, debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
