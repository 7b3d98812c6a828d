import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { giveToAsterisk, isIncluded } from '../asterisk/apply-config.js';
import { readConfig, valueIn } from '../asterisk/config-file.js';
import type { Named } from './trunks.js';

// FreePBX leaves these files to the admin. Ours are the lines with this mark, and no others are touched.
const MARK = ' ; added by callreel';
const OUR_LINES = new RegExp(`^.*${MARK}\\r?(\\n|$)`, 'gm');

const INCLUDES = {
  'ari_additional_custom.conf': 'ari_callreel.conf',
  'features_applicationmap_custom.conf': 'features_callreel.conf',
  'manager_custom.conf': 'manager_callreel.conf',
  'musiconhold_custom.conf': 'musiconhold_callreel.conf',
};
const DIALPLAN = 'extensions_callreel.conf';
const CHOWN_FILE = 'freepbx_chown.conf';

const textOf = (file: string) => (existsSync(file) ? readFileSync(file, 'latin1') : '');

function addLines(etcDir: string, name: string, lines: string[]): void {
  const file = join(etcDir, name);
  const lineEnd = /[^\n]$/.test(textOf(file)) ? '\n' : '';
  appendFileSync(file, lineEnd + lines.map((line) => `${line}${MARK}\n`).join(''));
  giveToAsterisk(etcDir, file);
}

function removeLines(file: string): void {
  const text = textOf(file);
  if (text.includes(MARK)) writeFileSync(file, text.replace(OUR_LINES, ''), 'latin1');
}

const includes = (etcDir: string, name: string, include: string) =>
  existsSync(join(etcDir, name)) && isIncluded(include, readConfig(etcDir, name));

/**
 * Adds the include lines that are missing, and returns the dialplan's if that is missing too. It goes into the generated
 * dialplan, so that it comes and goes with the steps that need it. A file that a restore has lost must not stop Asterisk
 * from reading the rest, so each is a #tryinclude.
 */
export function addIncludes(etcDir: string): string | undefined {
  const lost = [DIALPLAN, ...Object.values(INCLUDES)].find((name) => !existsSync(join(etcDir, name)));
  if (lost) throw new Error(`${join(etcDir, lost)} is missing: run "callreel freepbx install" as root`);
  for (const [name, include] of Object.entries(INCLUDES))
    if (!includes(etcDir, name, include)) addLines(etcDir, name, [`#tryinclude ${include}`]);
  return includes(etcDir, 'extensions_custom.conf', DIALPLAN) ? undefined : `#tryinclude ${DIALPLAN}`;
}

/** FreePBX's user may not read the settings, but the include file has these, before what it takes from FreePBX. */
export function namedEndpoints(etcDir: string): Named {
  const { lines } = readConfig(etcDir, DIALPLAN);
  const patternIn = (name: string) => valueIn(lines, 'globals', name)?.split('$')[0] ?? '';
  return { trunks: patternIn('callreel_trunks'), links: patternIn('callreel_links') };
}

export function removeIncludes(etcDir: string): void {
  for (const name of Object.keys(INCLUDES)) removeLines(join(etcDir, name));
}

/** `fwconsole chown` would let every local user read the passwords and these folders. */
export function setChownExceptions(etcDir: string, folders: string[]): void {
  removeLines(join(etcDir, CHOWN_FILE));
  addLines(etcDir, CHOWN_FILE, [
    '[blacklist]',
    ...['ari', 'manager'].map((name) => `item=${join(etcDir, `${name}_callreel.conf`)}`),
    ...folders.map((folder) => `directory=${folder}`),
  ]);
}
