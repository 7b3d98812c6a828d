import { readFileSync, statSync } from 'node:fs';
import { describe } from '../merge/errors.js';
import { SettingsError } from './error.js';

const MAX_BYTES = 65_536;
const ASSIGNMENT = /^(?:export\s+)?(\w+)\s*=\s*(.*)$/s;
const QUOTED = /^(?:"(.*?)"|'(.*?)'|[“”](.*?)[“”]|[‘’](.*?)[‘’])(?:\s+#.*)?$/s;

/** NAME=value lines. Not read with dotenv, which takes the `#1` of PAUSE_KEYS=#1 for a comment. */
export function readEnvFile(file: string): Record<string, string> {
  const values: Record<string, string> = {};
  for (const [index, text] of readText(file)
    .split(/\r\n|[\r\n]/)
    .entries()) {
    const line = text.trim();
    if (line === '' || line.startsWith('#')) continue;
    const place = `${file}, line ${index + 1}`;
    const [, name, rest = ''] = ASSIGNMENT.exec(line) ?? [];
    if (!name) throw new SettingsError(`${place}: expected NAME=value`);
    const value = unquote(rest);
    if (value === undefined) throw new SettingsError(`${place}: the quotes of ${name} do not match`);
    values[name] = value;
  }
  return values;
}

function unquote(text: string): string | undefined {
  if (!/^["'“”‘’]/.test(text)) return text.replace(/\s+#.*/s, '');
  return QUOTED.exec(text)?.slice(1).join('');
}

function readText(file: string): string {
  try {
    if (statSync(file).size > MAX_BYTES) throw new Error(`it is larger than ${MAX_BYTES / 1024} KiB`);
    const bytes = readFileSync(file);
    return new TextDecoder(encodingOf(bytes)).decode(bytes);
  } catch (error) {
    throw new SettingsError(`cannot read the settings file ${file}: ${describe(error)}`);
  }
}

/** The file begins with ASCII, so without a byte-order mark UTF-16 shows in a zero byte. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
