import { createHash } from 'node:crypto';
import { readFile, readdir } from 'node:fs/promises';
import path from 'node:path';
import type { KeySettings } from '../calls/pause/key-codes.js';
import { patternOf } from '../calls/model/trunks.js';
import { writeAtomically } from '../lib/atomic-file.js';
import { readRules } from '../settings/rules-file.js';
import { giveToAsterisk } from './apply-config.js';
import { compileRules, formatRules } from './rules-dialplan.js';
import { expand, parseMacros } from './template.js';
import { testSoundFiles, toneFiles } from './tones.js';

const TEMPLATES = new URL('../../asterisk-conf/', import.meta.url);
const TONES = 'callreel-tones';
/** These follow the public routines in extensions_callreel.conf. */
const DIALPLAN_PARTS = ['calls', 'pauses', 'hangups', 'sip-codes', 'rules', 'freepbx', 'doctor'];

export interface PbxConfigSettings extends KeySettings {
  ariUser: string;
  ariPassword: string;
  amiUser: string;
  amiPassword: string;
  spoolDir: string;
  trunks?: string[];
  pbxLinks: string[];
  rulesFile?: string;
}

/** Writes the include files and tones, for a PBX that will find them in `installedIn`. Returns the includes' names. */
export async function writePbxConfig(
  settings: PbxConfigSettings,
  out: string,
  installedIn: string,
): Promise<string[]> {
  const { includes } = await renderPbxConfig(settings, path.join(installedIn, TONES));
  for (const [name, sound] of Object.entries({ ...toneFiles(), ...testSoundFiles() }))
    await writeAtomically(path.join(out, TONES, name), sound, { mode: 0o644 });
  for (const { name, text, hasPassword } of includes) {
    await writeAtomically(path.join(out, name), text, { mode: hasPassword ? 0o640 : 0o644 });
    giveToAsterisk(out, path.join(out, name));
  }
  return includes.map(({ name }) => name);
}

let digest: Promise<string> | undefined;

/** A digest of the templates, so it changes just when the files need writing again. */
export const currentRelease = () =>
  (digest ??= Promise.all([readTemplates(), read('dialplan/macros.conf')]).then((files) =>
    createHash('sha256').update(JSON.stringify(files)).digest('hex').slice(0, 12),
  ));

export async function renderPbxConfig(settings: PbxConfigSettings, tonesDir: string) {
  const [templates, macros, release] = await Promise.all([
    readTemplates(),
    read('dialplan/macros.conf'),
    currentRelease(),
  ]);
  const isToggle = settings.pauseKeys === settings.resumeKeys;
  const rules = compileRules(settings.rulesFile ? readRules(settings.rulesFile) : []);
  const values: Record<string, string> = {
    RELEASE: release,
    SPOOL_DIR: settings.spoolDir,
    TONES_DIR: tonesDir,
    // Each tone's size, and a count that is empty if Asterisk cannot read it.
    TONE_PROBES: Object.keys(toneFiles())
      .map((name) => `\${STAT(s,\${cr_dir}/${name})}/\${FILE_COUNT_LINE(\${cr_dir}/${name},u)}`)
      .join('|'),
    PAUSE_KEYS: settings.pauseKeys,
    RESUME_KEYS: settings.resumeKeys,
    KEY_FEATURES: isToggle ? 'callreel_toggle' : 'callreel_pause#callreel_resume',
    TRUNKS: patternOf(settings.trunks ?? []),
    LINKS: patternOf(settings.pbxLinks),
    RULES: formatRules(rules),
    RULES_DIGEST: rules.digest,
    ARI_USER: settings.ariUser,
    ARI_PASSWORD: settings.ariPassword,
    AMI_USER: settings.amiUser,
    AMI_PASSWORD: settings.amiPassword,
  };
  // A bare semicolon would begin a comment.
  for (const [name, value] of Object.entries(values)) values[name] = value.replaceAll(';', '\\;');
  const includes = templates.map(({ name, template }) => ({
    name,
    text: expand(template, parseMacros(macros), values),
    hasPassword: template.includes('_PASSWORD}}'),
  }));
  return { release, includes };
}

const read = (name: string) => readFile(new URL(name, TEMPLATES), 'utf8');

async function readTemplates(): Promise<{ name: string; template: string }[]> {
  const names = (await readdir(TEMPLATES)).filter((name) => name.endsWith('_callreel.conf')).sort();
  return Promise.all(
    names.map(async (name) => {
      const more = name === 'extensions_callreel.conf' ? DIALPLAN_PARTS : [];
      const parts = [name, ...more.map((part) => `dialplan/${part}.conf`)];
      return { name, template: (await Promise.all(parts.map(read))).join('\n') };
    }),
  );
}
