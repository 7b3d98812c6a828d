import { readFileSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { reasonWithoutPath } from '../lib/errors.js';

export interface ConfigLine {
  section: string;
  name: string;
  value: string;
}

export interface Config {
  lines: ConfigLine[];
  sections: Set<string>;
  /** Every file that an include line names, whether or not it exists. */
  includes: Set<string>;
}

/** As in Asterisk. */
const MAX_DEPTH = 10;

/** One of Asterisk's files with all that it includes, much as GetConfig gives it. It throws rather than skip a part. */
export function readConfig(etcDir: string, name: string): Config {
  const config: Config = { lines: [], sections: new Set(), includes: new Set() };
  const templates = new Set<string>();
  let section = '';

  function read(file: string, depth: number, isOptional = false): void {
    if (depth > MAX_DEPTH) throw new Error(`${file} is included too deeply`);
    for (const line of statementsOf(textOf(file, isOptional))) {
      const [, directive = '', target = ''] = /^#(\w+)\s+["<]?(.*?)[">]?$/.exec(line) ?? [];
      const [, header, options = ''] = /^\[(.*?)\](?:\((.*)\))?/.exec(line) ?? [];
      const [, key, value = ''] = /^(.+?)\s*\+?=>?\s*(.*)$/.exec(line) ?? [];
      if (/^exec$/i.test(directive))
        throw new Error(`${file} has an #exec line, whose output only Asterisk knows`);
      if (/^(try)?include$/i.test(directive)) {
        for (const each of expand(resolve(etcDir, target))) {
          config.includes.add(each);
          read(each, depth + 1, /^try/i.test(directive));
        }
      } else if (header !== undefined)
        begin(
          header,
          options.split(',').map((each) => each.trim()),
        );
      else if (key) config.lines.push({ section, name: key, value });
    }
  }

  function begin(header: string, options: string[]): void {
    config.sections.add((section = header));
    if (options.includes('!')) templates.add(header);
    const inherited = config.lines.filter((line) => options.includes(line.section));
    config.lines.push(...inherited.map((line) => ({ ...line, section })));
  }

  read(resolve(etcDir, name), 0);
  return { ...config, lines: config.lines.filter((line) => !templates.has(line.section)) };
}

function textOf(file: string, isOptional: boolean): string {
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    if (isOptional && (error as NodeJS.ErrnoException).code === 'ENOENT') return '';
    throw new Error(`${file}: ${reasonWithoutPath(error)}`, { cause: error });
  }
}

/** Without comments. `;--` opens a block comment unless a third dash follows, and `\;` is a semicolon. */
const statementsOf = (text: string) =>
  text
    .replace(/\\;|;--(?!-)[^]*?(?:--;|$)|;.*/g, (found) => (found === '\\;' ? ';' : found.replace(/.+/g, '')))
    .split('\n')
    .map((line) => line.trim());

function expand(pattern: string): string[] {
  if (!/[*?]/.test(pattern)) return [pattern];
  const source = basename(pattern)
    .replace(/[.+^${}()|\\]/g, '\\$&')
    .replaceAll('*', '.*')
    .replaceAll('?', '.');
  const names = readdirSync(dirname(pattern)).filter((each) => new RegExp(`^(?!\\.)${source}$`).test(each));
  return names.sort().map((each) => join(dirname(pattern), each));
}

/** The value that Asterisk would use: the last one. */
export const valueIn = (lines: ConfigLine[], section: string, name: string) =>
  lines.findLast((line) => line.section === section && line.name.toLowerCase() === name)?.value;

export const isTrue = (value = '') => /^(yes|true|y|t|1|on)$/i.test(value);
