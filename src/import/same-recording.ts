import { dirname, extname, join } from 'node:path';
import type { Tables } from '../db/schema.js';
import { sha256 } from '../lib/digest.js';
import { type ParsedName, namesOneCall } from './schemes.js';
import { type SourceFile, audioHash } from './source-files.js';

export type FileRow = Tables['imported_files'];
type Named = ParsedName & { path: string };

export const HEAD_BYTES = 2 ** 16;
/** An encoder pads its output. */
const SLACK_MS = 1000;

/** What all the files of one recording share. It is hashed because it may hold an erased caller's number. */
export const nameOf = (file: Named) =>
  sha256(namesOneCall(file) ? file.stem : join(dirname(file.path), file.stem));

/** Such as `left.wav`. The case is kept, since `.WAV` is another format. */
export const partOf = ({ role, path }: Named) => `${role}${extname(path)}`;

/** How a call's files compare with those of one earlier call, with which they share a name. */
export async function compare(
  files: SourceFile[],
  lengthMs: () => Promise<number>,
  earlier: FileRow[],
  signal: AbortSignal,
): Promise<'other' | 'same' | 'longer'> {
  const byName = new Map<string, FileRow[]>();
  for (const row of earlier) byName.set(row.name, [...(byName.get(row.name) ?? []), row]);
  let [isLonger, isOtherFormat] = [false, false];
  for (const file of files) {
    const rows = byName.get(nameOf(file)) ?? [];
    const twin = rows.find(({ part }) => part === partOf(file));
    if (twin && !(await beginsAlike(file, twin, signal))) return 'other';
    if (!file.isUsed) continue;
    const has = (role: string) => rows.some(({ part }) => part.startsWith(role));
    if (twin) isLonger ||= file.bytes > twin.bytes;
    else if (has(file.role) || has('mixed') || (has('left') && has('right'))) isOtherFormat = true;
    else isLonger = true;
  }
  if (isLonger || !isOtherFormat) return isLonger ? 'longer' : 'same';

  const extraMs = (await lengthMs()) - (earlier[0]?.call_ms ?? 0);
  if (extraMs > SLACK_MS) return 'longer';
  // An MP3 beside another file of its name was made from it, and may have been trimmed.
  const isSure = files.every((file) => namesOneCall(file) || /\.mp3$/i.test(file.path));
  return isSure || extraMs >= -SLACK_MS ? 'same' : 'other';
}

/** Whether one is the other, or the start of it. */
async function beginsAlike(file: SourceFile, row: FileRow, signal: AbortSignal): Promise<boolean> {
  if (file.sha256 === row.sha256) return true;
  // Of a file from before schema 10, only the size and the SHA-256 are known.
  if (row.body === null) return file.bytes > row.bytes;
  if (file.bytes >= row.bytes) return (await audioHash(file.path, row.bytes, signal)) === row.body;
  if (!namesOneCall(file) || file.bytes < HEAD_BYTES) return false;
  return (await audioHash(file.path, HEAD_BYTES, signal)) === row.head;
}
