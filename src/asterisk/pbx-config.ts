import { mkdir, readFile, readdir, rename, writeFile } from 'node:fs/promises';
import path from 'node:path';
import type { KeySettings } from '../calls/keys.js';
import { toneFiles } from './tones.js';

const TEMPLATES = new URL('../../asterisk-conf/', import.meta.url);
const TONES = 'callreel-tones';

export interface PbxConfigSettings extends KeySettings {
  ariUser: string;
  ariPassword: string;
  amiUser: string;
  amiPassword: string;
  spoolDir: string;
}

/** Writes the include files and tones, for a PBX that will find them in `installedIn`. Returns the includes' names. */
export async function writePbxConfig(
  settings: PbxConfigSettings,
  out: string,
  installedIn: string,
): Promise<string[]> {
  const isToggle = settings.pauseKeys === settings.resumeKeys;
  const values: Record<string, string> = {
    SPOOL_DIR: settings.spoolDir,
    TONES_DIR: path.join(installedIn, TONES),
    PAUSE_KEYS: settings.pauseKeys,
    RESUME_KEYS: settings.resumeKeys,
    KEY_FEATURES: isToggle ? 'callreel_toggle' : 'callreel_pause#callreel_resume',
    ARI_USER: settings.ariUser,
    ARI_PASSWORD: settings.ariPassword,
    AMI_USER: settings.amiUser,
    AMI_PASSWORD: settings.amiPassword,
  };

  for (const [name, sound] of Object.entries(toneFiles()))
    await replace(path.join(out, TONES, name), sound, 0o644);
  const names = (await readdir(TEMPLATES)).filter((name) => name.endsWith('_callreel.conf'));
  for (const name of names) {
    const template = await readFile(new URL(name, TEMPLATES), 'utf8');
    const text = template.replace(/\{\{(\w+)\}\}/g, (_, key: string) => {
      const value = values[key];
      if (value === undefined) throw new Error(`${name} asks for ${key}, which is not a setting`);
      // A bare semicolon would begin a comment.
      return value.replaceAll(';', '\\;');
    });
    await replace(path.join(out, name), text, template.includes('_PASSWORD}}') ? 0o640 : 0o644);
  }
  return names;
}

/** A reload at this moment finds the old file or the new, never half of one. */
async function replace(file: string, content: string | Buffer, mode: number): Promise<void> {
  await mkdir(path.dirname(file), { recursive: true });
  await writeFile(`${file}.new`, content, { mode });
  await rename(`${file}.new`, file);
}
