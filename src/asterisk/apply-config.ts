import { appendFileSync, chownSync, constants, copyFileSync, existsSync, mkdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type Config, isTrue, readConfig, valueIn } from './config-file.js';

export interface Change {
  file: string;
  lines: string[];
  backup?: string;
}

const SERVERS = ['http.conf', 'ari.conf', 'manager.conf'];
const EMPTY: Config = { lines: [], sections: new Set(), includes: new Set() };

export const parentOf = (include: string) => include.replace('_callreel', '');

/**
 * Switches on the three servers and adds the include lines, where that is not done yet. It only ever appends, and
 * reads every file before it changes any.
 */
export function applyConfig(etcDir: string, includes: string[]): Change[] {
  const names = [...new Set([...SERVERS, ...includes.map(parentOf)])];
  const changes = names.map((name) => {
    const file = join(etcDir, name);
    const config = existsSync(file) ? readConfig(etcDir, name) : EMPTY;
    const include = includes.find((each) => parentOf(each) === name);
    return { file, lines: [...enabling(name, config), ...including(include, config)] };
  });
  return changes.filter(({ lines }) => lines.length > 0).map((change) => append(etcDir, change));
}

const heading = (section: string, { sections }: Config) =>
  `[${section}]${sections.has(section) ? '(+)' : ''}`;

/** A server that is on already keeps its address, since something else may use it. */
function enabling(name: string, config: Config): string[] {
  if (!SERVERS.includes(name) || isTrue(valueIn(config.lines, 'general', 'enabled'))) return [];
  return [
    heading('general', config),
    'enabled = yes',
    ...(name === 'ari.conf' ? [] : ['bindaddr = 127.0.0.1']),
  ];
}

function including(include: string | undefined, config: Config): string[] {
  if (!include || isIncluded(include, config)) return [];
  return [
    ...(include.startsWith('features') ? [heading('applicationmap', config)] : []),
    `#include ${include}`,
  ];
}

export const isIncluded = (name: string, { includes }: Config) =>
  [...includes].some((file) => basename(file) === name);

function append(etcDir: string, { file, lines }: Change): Change {
  const backup = existsSync(file)
    ? `${file}.before-callreel-${new Date().toISOString().replace(/\W|\d+Z/g, '')}`
    : undefined;
  if (backup) copyFileSync(file, backup, constants.COPYFILE_EXCL);
  appendFileSync(file, `\n; Added by "callreel pbx-config --apply".\n${lines.join('\n')}\n`, { mode: 0o640 });
  giveToAsterisk(etcDir, backup ?? file);
  const config = readConfig(etcDir, file);
  const include = /^#include (.*)/.exec(lines.at(-1) ?? '')?.[1];
  if ([...enabling(basename(file), config), ...including(include, config)].length > 0)
    throw new Error(`${file} ends inside a ";--" comment, so the added lines have no effect`);
  return { file, lines, backup };
}

/** What root makes must be Asterisk's, which is taken to be the owner of its folder. Only root can change that. */
export function giveToAsterisk(etcDir: string, path: string): void {
  const { uid, gid } = statSync(etcDir);
  if (process.getuid?.() === 0) chownSync(path, uid, gid);
}

/** Otherwise a `serve` that runs as root would make a spool in which Asterisk cannot write. */
export function makeSpool(etcDir: string, spoolDir: string): boolean {
  const isNew = mkdirSync(spoolDir, { recursive: true, mode: 0o770 }) !== undefined;
  if (isNew) giveToAsterisk(etcDir, spoolDir);
  return isNew;
}
