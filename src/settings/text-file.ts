import { readFileSync, statSync } from 'node:fs';
import { SettingsError } from './error.js';
import { reasonWithoutPath } from '../lib/errors.js';

const MAX_BYTES = 65_536;

/** A small file as any editor saves it. `what` names it in an error. */
export function readTextFile(file: string, what: string): string {
  try {
    if (statSync(file).size > MAX_BYTES) throw new Error(`it is larger than ${MAX_BYTES / 1024} KiB`);
    const bytes = readFileSync(file);
    return new TextDecoder(encodingOf(bytes)).decode(bytes);
  } catch (error) {
    throw new SettingsError(`cannot read the ${what} ${file}: ${reasonWithoutPath(error)}`);
  }
}

export const linesOf = (text: string) => text.split(/\r\n|[\r\n]/).map((line) => line.trim());

/** The file begins with ASCII, so without a byte-order mark UTF-16 shows in a zero byte. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
