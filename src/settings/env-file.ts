import { SettingsError } from './error.js';
import { linesOf, readTextFile } from './text-file.js';

const ASSIGNMENT = /^(?:export\s+)?(\w+)\s*=\s*(.*)$/s;
const QUOTED = /^(?:"(.*?)"|'(.*?)'|[“”](.*?)[“”]|[‘’](.*?)[‘’])(?:\s+#.*)?$/s;

/** NAME=value lines. Not read with dotenv, which takes the `#1` of PAUSE_KEYS=#1 for a comment. */
export function readEnvFile(file: string): Record<string, string> {
  const values: Record<string, string> = {};
  for (const [index, line] of linesOf(readTextFile(file, 'settings file')).entries()) {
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
