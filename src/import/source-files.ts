import { createReadStream } from 'node:fs';
import { open, readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileLengthMs } from '../audio/foreign-formats.js';
import { MAX_FOREIGN_MP3_BYTES, foreignMp3Ms } from '../audio/foreign-mp3.js';
import { checkCallLength } from '../audio/probe-plan.js';
import type { Piece } from '../audio/plan.js';
import { type Digest, digestOf, digestOfFile } from '../lib/digest.js';
import type { CallContents } from './found-call.js';
import { isMp3 } from './named-calls.js';
import { type ParsedName, type SchemeName, parseName } from './schemes.js';

/** Asterisk writes 32 kB at a time, which is 2 s of 16-bit audio. */
const QUIET_MS = 3000;
/** A WAV with an unfinished header that is older than this was left by a crash. */
const ABANDONED_MS = 15 * 60_000;

/** One of a call's files, as it was when it was hashed. */
export interface SourceFile extends Digest, ParsedName {
  path: string;
  inode: number;
  modifiedMs: number;
  /** False for a mix beside its legs, for example. */
  isUsed: boolean;
}

const pathsOf = (piece: Piece) =>
  piece.kind === 'pause' ? [] : [piece.left, piece.right, piece.mixed].filter((path) => path !== undefined);

/** Hashes a call's files. Before that, it refuses any that is past a limit or still being written. */
export async function readSources(
  { files, pieces }: CallContents,
  { scheme, signal }: { scheme?: SchemeName; signal: AbortSignal },
): Promise<SourceFile[]> {
  const headerMs = (path: string) => fileLengthMs(path, { orGuess: true });
  for (const path of files) checkCallLength(await headerMs(path));
  checkCallLength(await lengthOf(pieces, headerMs));

  const used = new Set(pieces.flatMap(pathsOf));
  const found = [];
  for (const path of files) {
    const { size: bytes, mtimeMs: modifiedMs, ino: inode } = await stat(path);
    if (ageOf(modifiedMs) < ABANDONED_MS && (await isUnfinishedWave(path, bytes))) throw stillWritten(path);
    found.push({
      ...parseName(basename(path), scheme),
      path,
      bytes,
      modifiedMs,
      inode,
      isUsed: used.has(path),
    });
  }
  const waitMs = QUIET_MS - Math.min(...found.map(({ modifiedMs }) => ageOf(modifiedMs)));
  if (waitMs > 0) await sleep(waitMs, undefined, { signal });

  const sources = [];
  for (const file of found) sources.push({ ...file, sha256: (await digestOfFile(file.path, signal)).sha256 });
  await checkUnchanged(sources);
  return sources;
}

export async function checkUnchanged(sources: SourceFile[]): Promise<void> {
  for (const { path, bytes, modifiedMs } of sources) {
    const { size, mtimeMs } = await stat(path);
    if (size !== bytes || mtimeMs !== modifiedMs) throw stillWritten(path);
  }
}

/** A file server's clock may be ahead of ours. */
const ageOf = (modifiedMs: number) => Math.abs(Date.now() - modifiedMs);

const stillWritten = (path: string) => new Error(`${path} is still being written; import it again later`);

/** Asterisk puts the length into the header when it closes the file, and a copy under way is shorter than its header says. */
async function isUnfinishedWave(path: string, bytes: number): Promise<boolean> {
  const [file, header] = [await open(path), Buffer.alloc(8)];
  await file.read(header).finally(() => file.close());
  // An odd length may be padded.
  return header.toString('latin1', 0, 4) === 'RIFF' && Math.abs(header.readUInt32LE(4) + 8 - bytes) > 1;
}

async function lengthOf(pieces: Piece[], measure: (path: string) => Promise<number>): Promise<number> {
  let totalMs = 0;
  for (const piece of pieces) totalMs += Math.max(0, ...(await Promise.all(pathsOf(piece).map(measure))));
  return totalMs;
}

/** Without its pauses. */
export const audioMsOf = (pieces: Piece[], signal: AbortSignal) =>
  lengthOf(pieces, async (path) => (await mp3Ms(path)) ?? fileLengthMs(path, { signal }));

/** As `audioMsOf`, but it decodes nothing. It is infinite where it would have to. */
export const upperMsOf = (pieces: Piece[]) =>
  lengthOf(pieces, async (path) => {
    const ms = (await mp3Ms(path)) ?? (await fileLengthMs(path, { orGuess: true }));
    return ms === 1 ? Infinity : ms;
  });

/** Undefined unless it is an MP3 that can be stored as it is, and redacted later. */
export async function mp3Ms(path: string): Promise<number | undefined> {
  if (!isMp3(path) || (await stat(path)).size > MAX_FOREIGN_MP3_BYTES) return undefined;
  return foreignMp3Ms(await readFile(path));
}

/** A header is rewritten as its file grows, so it is left out. */
const HEADER_BYTES = 128;

/** The SHA-256 of the audio in a file's first `bytes` bytes. */
export async function audioHash(path: string, bytes: number, signal: AbortSignal): Promise<string> {
  if (bytes <= HEADER_BYTES) return '';
  return (await digestOf(createReadStream(path, { start: HEADER_BYTES, end: bytes - 1, signal }))).sha256;
}
