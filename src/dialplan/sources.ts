import { type Entry, withTemplates } from '../asterisk/config-file.js';
import { asUtf8 } from '../asterisk/config-syntax.js';
import { stepOf } from './applications.js';
import { readDialplan } from './plan.js';

/** A priority as Asterisk has loaded it. `text` is the application with its arguments. */
export interface Step {
  context: string;
  extension: string;
  priority: string;
  text: string;
}

/** Reads the files, and gives a function that finds a step's line there. Ask for each step once, and in order. */
export function lineFinder(etcDir: string): (step: Step) => Entry | undefined {
  const lines = new Map<string, Entry[]>();
  let extension = '';
  for (const entry of withTemplates(readDialplan(etcDir, 'extensions.conf').entries)) {
    const step = stepOf(entry.text);
    if (!step) continue;
    extension = step.extension?.split('/')[0] ?? extension;
    const written = asUtf8(entry.text.slice(step.at));
    const text = written.includes(')') ? written.slice(0, written.lastIndexOf(')') + 1) : `${written})`;
    // An extension that is named by a variable is loaded under another name.
    const key = [entry.section, extension.includes('$') ? '' : asUtf8(extension), text].join('\n');
    const same = lines.get(key) ?? [];
    same.push(entry);
    lines.set(key, same);
  }
  return ({ context, extension, text }) =>
    [extension, ''].reduce<Entry | undefined>(
      (found, name) => found ?? lines.get([context, name, text].join('\n'))?.shift(),
      undefined,
    );
}
