import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { type ConfigTree, type Entry, isExec, readTree } from '../asterisk/config-file.js';
import { type Statement, placeAfter } from '../asterisk/config-syntax.js';
import { applicationsIn, stepOf } from './applications.js';
import { type Reason, doubtOf } from './doubts.js';
import { type ListVariables, listVariablesOf } from './list-variables.js';
import { review } from './routines.js';

export const OUR_FILE = 'extensions_callreel.conf';
/** FreePBX writes these anew. Its other dialplan files are the admin's. */
export const FREEPBX_FILE = /\/extensions(_additional)?\.conf$/;
/** Asterisk skips a longer line. */
const MAX_LINE_BYTES = 8190;

export interface FileEdit {
  file: string;
  /** As latin1. */
  source: string;
  /** The new text of each line that changes, by its number. */
  lines: Map<number, string>;
}

export interface Note {
  file: string;
  line?: number;
  reason: Reason;
}

export interface Plan {
  /** Every file that was read, once, also if nothing in it changes. */
  files: FileEdit[];
  notes: Note[];
  /** How many lines have a Dial or a Queue, and how many of them are marked to be skipped. */
  dials: number;
  skipped: number;
  /** A main file that does not include ours. */
  withoutOurFile?: string;
}

/** A step that does for the next one what the comment does for its own line. Unlike a comment, it is loaded. */
export const isSkipStep = (text = '') => /\bNoOp\(callreel:\s*skip\)$/i.test(text);

export const isSkipped = ({ raw }: Statement) => /(?<!\\);.*\bcallreel:\s*skip\b/i.test(raw);

export const readDialplan = (etcDir: string, name: string): ConfigTree =>
  readTree(etcDir, name, (file) => basename(file) !== OUR_FILE);

/** Asterisk looks for an included file in its own folder, wherever the include line is. */
export function etcDirOf(file: string): string {
  const own = dirname(resolve(file));
  if (basename(file) === 'extensions.conf') return own;
  for (let folder = own; folder !== '/'; folder = dirname(folder))
    if (existsSync(join(folder, 'asterisk.conf'))) return folder;
  return own;
}

/** Reads the files and all that they include, and changes nothing. */
export function planEdits(names: string[]): Plan {
  const plan: Plan = { files: [], notes: [], dials: 0, skipped: 0 };
  const [realPaths, seen] = [new Set<string>(), new Set<string>()];
  for (const name of names) {
    const { entries, sources, includes } = readDialplan(etcDirOf(name), resolve(name));
    const lists = listVariablesOf(entries);
    const edits = new Map<string, FileEdit>();
    for (const [file, source] of sources) {
      const real = realpathSync(file);
      if (!realPaths.has(real)) edits.set(file, { file, source, lines: new Map() });
      realPaths.add(real);
    }
    for (const [index, entry] of entries.entries()) {
      const { file, line } = entry;
      const edit = edits.get(file);
      if (!edit || seen.has(`${file}:${line}`)) continue;
      seen.add(`${file}:${line}`);
      const { raw, reasons, isDial } = editLine(entry, lists);
      plan.dials += Number(isDial);
      if (isSkipped(entry) || isSkipStep(entries[index - 1]?.text)) plan.skipped += Number(isDial);
      else {
        if (raw !== entry.raw) edit.lines.set(line, raw);
        for (const reason of new Set(reasons)) plan.notes.push({ file, line, reason });
      }
    }
    plan.files.push(...edits.values());
    if (basename(name) !== 'extensions.conf') continue;
    for (const file of ['ael', 'lua'].map((language) => join(etcDirOf(name), `extensions.${language}`)))
      if (existsSync(file)) plan.notes.push({ file, reason: 'language' });
    if (![...includes].some((file) => basename(file) === OUR_FILE)) plan.withoutOurFile = name;
  }
  return plan;
}

function editLine(entry: Entry, lists: ListVariables): { raw: string; reasons: Reason[]; isDial: boolean } {
  const step = /^(general|globals)$/i.test(entry.section) ? undefined : stepOf(entry.text);
  // A loopback switch only leads to another context.
  const reasons: Reason[] = /^[le]?switch\s*=(?!>?\s*loopback)/i.test(entry.text) ? ['switch'] : [];
  if (isExec(entry)) reasons.push('exec');
  const applications = step ? applicationsIn(entry.text.slice(step.at), step.at) : [];
  const reviews = applications.flatMap((each) => review(each, lists) ?? []);
  reasons.push(
    ...applications.flatMap((each) => doubtOf(each) ?? []),
    ...reviews.flatMap(({ doubts }) => doubts),
  );
  // From the right, so that no insertion moves the place of another.
  const raw = reviews
    .flatMap(({ insertions }) => insertions)
    .sort((a, b) => a.at - b.at)
    .reduceRight((line, { at, text }) => {
      const place = placeAfter(entry, at);
      return line.slice(0, place) + text + line.slice(place);
    }, entry.raw);
  const isDial = reviews.length > 0;
  const isTooLong = raw !== entry.raw && raw.length > MAX_LINE_BYTES;
  return isTooLong ? { raw: entry.raw, reasons: ['long'], isDial } : { raw, reasons, isDial };
}

export const editedSource = ({ source, lines }: FileEdit) =>
  source
    .split('\n')
    .map((raw, index) => lines.get(index + 1) ?? raw)
    .join('\n');
