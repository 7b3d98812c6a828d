import { readFileSync, statSync } from 'node:fs';
import { SettingsError } from './error.js';
import { reasonWithoutPath } from '../lib/errors.js';

const MAX_BYTES = 65_536;

/** Windows saves UTF-16 with one of these byte order marks. */
const MARKED_ENCODINGS: Partial<Record<string, string>> = { fffe: 'utf-16le', feff: 'utf-16be' };

export const textEncodingOf = (start: Buffer) => MARKED_ENCODINGS[start.toString('hex', 0, 2)] ?? 'utf-8';

/** A small file in UTF-8, or in UTF-16 with a byte order mark. `what` names it in an error. */
export function readTextFile(file: string, what: string): string {
  try {
    if (statSync(file).size > MAX_BYTES) throw new Error(`it is larger than ${MAX_BYTES / 1024} KiB`);
    return decode(readFileSync(file));
  } catch (error) {
    throw new SettingsError(`cannot read the ${what} ${file}: ${reasonWithoutPath(error)}`);
  }
}

export const linesOf = (text: string) => text.split(/\r\n|[\r\n]/).map((line) => line.trim());

function decode(bytes: Buffer): string {
  try {
    const text = new TextDecoder(textEncodingOf(bytes), { fatal: true }).decode(bytes);
    // UTF-16 without its mark can be valid UTF-8, with a NUL beside each letter.
    if (!text.includes('\0')) return text;
  } catch {
    // The decoder's own message does not say what to do.
  }
  throw new Error('it is not UTF-8 text; save it as UTF-8');
}
