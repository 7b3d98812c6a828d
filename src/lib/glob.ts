import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

export const isGlob = (pattern: string) => /[*?]|\[.+\]|\{.*,.*\}/.test(pattern);

/** The regular files that an absolute pattern matches, in the order of glob(3) with GLOB_BRACE. */
export function glob(pattern: string): string[] {
  const [, before = '', choices, after = ''] = /^(.*?)\{([^{}]*,[^{}]*)\}(.*)$/.exec(pattern) ?? [];
  if (choices) return choices.split(',').flatMap((choice) => glob(before + choice + after));
  return pattern
    .split('/')
    .reduce((folders, part) => folders.flatMap((folder) => matchesIn(folder, part)), ['/'])
    .filter((path) => statSync(path).isFile());
}

function matchesIn(folder: string, part: string): string[] {
  if (!statSync(folder).isDirectory()) return [];
  const names = isGlob(part) ? readdirSync(folder).filter(matcherOf(part)).sort() : [part];
  return names.map((name) => join(folder, name)).filter((path) => existsSync(path));
}

function matcherOf(part: string): (name: string) => boolean {
  const source = part.replace(/\[[!^]?[^\]]+\]|\W/g, (sign) => {
    if (sign.length > 1) return sign.replace('[!', '[^');
    return { '*': '.*', '?': '.' }[sign] ?? `\\${sign}`;
  });
  const pattern = new RegExp(`^${part.startsWith('.') ? '' : '(?!\\.)'}${source}$`);
  return (name) => pattern.test(name);
}
