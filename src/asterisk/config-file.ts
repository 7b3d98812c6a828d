import { existsSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { reasonWithoutPath } from '../lib/errors.js';
import { glob, isGlob } from '../lib/glob.js';
import { type Statement, asUtf8, statementsOf } from './config-syntax.js';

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

export interface Entry extends Statement {
  file: string;
  section: string;
  /** On the line that begins a section: what is in its parentheses, which is `!`, `+` or the names of templates. */
  header?: string[];
}

/** One of Asterisk's files with all that it includes. */
export interface ConfigTree {
  /** In the order in which Asterisk reads them, less the include lines. */
  entries: Entry[];
  /** Each file that was read, as latin1. */
  sources: Map<string, string>;
  includes: Config['includes'];
}

/** As in Asterisk. */
const MAX_DEPTH = 10;
const MAX_BYTES = 32 * 2 ** 20;

/** It throws rather than skip a file, unless `isWanted` says so. */
export function readTree(etcDir: string, name: string, isWanted?: (file: string) => boolean): ConfigTree {
  const tree: ConfigTree = { entries: [], sources: new Map(), includes: new Set() };
  let section = '';

  function read(file: string, depth: number): void {
    if (isWanted?.(file) === false) return;
    if (depth > MAX_DEPTH) throw new Error(`${file} is included too deeply`);
    const source = sourceOf(file);
    tree.sources.set(file, source);
    for (const statement of statementsOf(source)) {
      const text = asUtf8(statement.text);
      const [, optional, target] = /^#(try)?include\s+["<]?(.*?)[">]?$/i.exec(text) ?? [];
      if (target === undefined) {
        const [, begun, options = ''] = /^\[(.*?)\](?:\((.*?)\))?/.exec(text) ?? [];
        section = begun ?? section;
        const header = begun === undefined ? undefined : options.split(',').map((each) => each.trim());
        tree.entries.push({ ...statement, file, section, header });
        continue;
      }
      const path = resolve(etcDir, target);
      for (const each of isGlob(target) ? glob(path) : [path]) {
        tree.includes.add(each);
        if (!optional || existsSync(each)) read(each, depth + 1);
      }
    }
  }

  read(resolve(etcDir, name), 0);
  return tree;
}

function sourceOf(file: string): string {
  try {
    const stats = statSync(file);
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size > MAX_BYTES) throw new Error(`it is larger than ${MAX_BYTES / 2 ** 20} MiB`);
    const source = readFileSync(file, 'latin1');
    if (source.includes('\0')) throw new Error('it is not text that Asterisk can read; save it as UTF-8');
    if (/^[^\n]*\r[^\r\n][^\n]*$/.test(source.slice(0, 8192)))
      throw new Error('its lines end in CR alone, which Asterisk cannot read; save it with LF');
    return source;
  } catch (error) {
    throw new Error(`${file}: ${reasonWithoutPath(error)}`, { cause: error });
  }
}

export const isExec = ({ text }: Entry) => /^#exec\s/i.test(text);

/** The lines of each section that is not a template, with those that it inherits. They keep their file and line. */
export function withTemplates(entries: Entry[]): Entry[] {
  const sections = new Map<string, Entry[]>();
  const templates = new Set<string>();
  const all = entries.flatMap((entry) => {
    const { section, header } = entry;
    if (header?.includes('!')) templates.add(section);
    const lines = header
      ? header.flatMap((name) => (name && sections.get(name)) || []).map((each) => ({ ...each, section }))
      : [entry];
    const own = sections.get(section) ?? [];
    for (const line of lines) own.push(line);
    sections.set(section, own);
    return lines;
  });
  return all.filter(({ section }) => !templates.has(section));
}

/** A file much as GetConfig gives it. It throws rather than skip a part. */
export function readConfig(etcDir: string, name: string): Config {
  const { entries, includes } = readTree(etcDir, name);
  const exec = entries.find(isExec);
  if (exec) throw new Error(`${exec.file} has an #exec line, whose output only Asterisk knows`);
  const lines = withTemplates(entries).flatMap(({ section, text }) => {
    const [, key, value = ''] = /^(.+?)\s*\+?=>?\s*(.*)$/.exec(asUtf8(text)) ?? [];
    return key ? { section, name: key, value } : [];
  });
  const sections = new Set(entries.filter(({ header }) => header).map(({ section }) => section));
  return { lines, sections, includes };
}

/** The value that Asterisk would use: the last one. */
export const valueIn = (lines: ConfigLine[], section: string, name: string) =>
  lines.findLast((line) => line.section === section && line.name.toLowerCase() === name)?.value;

export const isTrue = (value = '') => /^(yes|true|y|t|1|on)$/i.test(value);
