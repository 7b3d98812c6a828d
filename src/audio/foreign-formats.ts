import { execFile } from 'node:child_process';
import { closeSync, readSync, statSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { reasonOf, wrapFileError } from '../lib/errors.js';
import { durationMs, isAudioPath, openForReading, probe } from './formats.js';
import type { Piece } from './plan.js';
import { findProgram } from './program.js';

const FOREIGN =
  /\.(g719|g723|g723sf|g726-\d\d|g729|ilbc|siren7|siren14|spx\d*|vox|au|mp3|ogg|oga|opus|webm|mka|flac|m4a|aac|amr|aiff?|w64|wma)$/i;

/** No playlist is among these, so a file cannot make ffmpeg open another. */
const DEMUXERS = 'wav,w64,mp3,ogg,matroska,webm,flac,mov,m4a,aac,amr,aiff,au,asf,g729,g723_1,ilbc';
const TIMEOUT_MS = 3_600_000;
/** The length of such a file is known only once it has been decoded. */
export const MAX_DECODED_BYTES = 2 ** 32;

const DECODERS = {
  ffmpeg: (from: string, to: string) => [
    ...`-nostdin -v error -protocol_whitelist file -format_whitelist ${DEMUXERS} -i`.split(' '),
    `file:${from}`,
    ...'-vn -af aformat=sample_fmts=s16:sample_rates=8000:channel_layouts=mono|stereo'.split(' '),
    to,
  ],
  sox: (from: string, to: string) => [
    '-V1',
    '--no-glob',
    from,
    ...'-D -r 8000 -b 16 -e signed'.split(' '),
    to,
  ],
};

export const looksLikeAudio = (path: string): boolean => isAudioPath(path) || FOREIGN.test(path);

/** Undefined if we can read the file ourselves. It throws if nobody could. */
function decoderFor(path: string) {
  try {
    probe(path);
    return undefined;
  } catch (refusal) {
    const name = (['ffmpeg', 'sox'] as const).find(findProgram);
    const isOfAnotherFormat = FOREIGN.test(path) || reasonOf(refusal).includes('not supported');
    if (!isOfAnotherFormat || !statSync(path, { throwIfNoEntry: false })?.isFile()) throw refusal;
    checkSize(path);
    if (!name)
      throw new Error(`${reasonOf(refusal)}; with ffmpeg on PATH, it may be decoded`, { cause: refusal });
    return name;
  }
}

function checkSize(path: string): void {
  if (statSync(path).size > MAX_DECODED_BYTES)
    throw wrapFileError('read', path, new Error('a file of this format may have at most 4 GB'));
}

/** Both programs can pass over damaged audio and still exit with status 0, so any complaint is a failure. */
async function decode(
  name: keyof typeof DECODERS,
  path: string,
  to: string,
  signal?: AbortSignal,
): Promise<string> {
  const running = promisify(execFile)(findProgram(name) ?? name, DECODERS[name](resolve(path), to), {
    timeout: TIMEOUT_MS,
    signal,
    killSignal: 'SIGKILL',
  });
  const stderr = await running.then(
    (result) => result.stderr,
    (error: unknown) => (error as { stderr?: string }).stderr?.trim() || reasonOf(error),
  );
  if (stderr)
    throw wrapFileError('read', path, new Error(`${name}: ${stderr.trim().split('\n').at(-1) ?? ''}`));
  return to;
}

/** Gives `work` a way to get a readable copy of any file. The copies are private, and gone afterwards. */
async function withCopies<Result>(
  work: (readable: (path: string) => Promise<string>) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  let folder: string | undefined;
  let count = 0;
  try {
    return await work(async (path) => {
      const decoder = decoderFor(path);
      if (!decoder) return path;
      folder ??= await mkdtemp(join(tmpdir(), 'callreel-decode-'));
      return decode(decoder, path, join(folder, `${count++}.wav`), signal);
    });
  } finally {
    if (folder) await rm(folder, { recursive: true, force: true });
  }
}

/** With `orGuess`, a file that would have to be decoded is taken to last a millisecond. */
export async function fileLengthMs(
  path: string,
  { orGuess = false, signal }: { orGuess?: boolean; signal?: AbortSignal } = {},
): Promise<number> {
  if (orGuess && FOREIGN.test(path) && statSync(path, { throwIfNoEntry: false })?.isFile()) {
    checkSize(path);
    return 1;
  }
  if (orGuess && decoderFor(path)) return 1;
  refuseStereoRaw(path);
  return withCopies(async (readable) => durationMs(probe(await readable(path))), signal);
}

/** Runs `work` on the same pieces, with each file that we cannot read replaced by a decoded copy. */
export function withReadablePieces<Result>(
  pieces: Piece[],
  work: (pieces: Piece[]) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  return withCopies(async (readable) => {
    const copies = pieces.map((piece) => ({ ...piece }));
    for (const piece of copies) {
      if (piece.kind === 'pause') continue;
      for (const role of ['left', 'right', 'mixed'] as const) piece[role] &&= await readable(piece[role]);
    }
    return work(copies);
  }, signal);
}

/**
 * MixMonitor's option D writes two channels to a .raw file, which otherwise has one. In speech a sample is most like its
 * neighbour. With two channels it is like the one after that.
 */
function refuseStereoRaw(path: string): void {
  if (!/\.raw$/i.test(path)) return;
  const [{ length }, samples, fd] = [probe(path), new Int16Array(2 ** 19), openForReading(path)];
  try {
    readSync(fd, samples, 0, Math.min(length, samples.byteLength), 0);
  } finally {
    closeSync(fd);
  }
  const [power = 0, next = 0, second = 0] = [0, 1, 2].map((lag) =>
    samples
      .subarray(0, length / 2)
      .reduce((sum, sample, index) => sum + sample * (samples[index + lag] ?? 0), 0),
  );
  if (Math.abs(next) < 0.3 * power && second > 0.5 * power) {
    const remedy =
      'convert it with "sox -r 8000 -c 2 -b 16 -e signed FILE.raw FILE.wav", or rename it to .sln if it has one';
    throw wrapFileError('read', path, new Error(`it seems to have two channels: ${remedy}`));
  }
}
