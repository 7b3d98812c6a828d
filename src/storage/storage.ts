import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import type { Digest } from '../lib/digest.js';

/** Inclusive at both ends, as in HTTP. */
export interface ByteRange {
  start: number;
  end: number;
}

/** Where MP3s are kept, and segments on their way to a worker. Keys are relative paths. */
export interface AudioStorage {
  /** As STORAGE_URL would name it. */
  readonly url: string;
  /** Stores the file's first `bytes` bytes durably, whole or not at all, in place of what the key held. */
  put(key: string, file: string, digest: Digest): Promise<void>;
  /** Undefined if there is no such key. */
  size(key: string): Promise<number | undefined>;
  /** Whether anything of the key is left, if only a hidden version. */
  holds(key: string): Promise<boolean>;
  read(key: string, range?: ByteRange): Promise<Readable>;
  /** Resolves once it has looked and every version is gone, with what a killed `put` left. A key that is already gone is no error. */
  remove(key: string): Promise<void>;
  /** Every key that it holds in a folder and below it. */
  list(folder: string): AsyncIterable<string>;
}

/** An id begins with its day in UTC, as 20260131T. */
export const recordingKey = (id: string) =>
  `recordings/${id.slice(0, 4)}/${id.slice(4, 6)}/${id.slice(6, 8)}/${id}.mp3`;

/** The file's first bytes, or all of it, in chunks that are cheap and yet too small to hold up a pause. */
export function readHead(file: string, bytes = Infinity): Readable {
  return bytes === 0 ? Readable.from([]) : createReadStream(file, { end: bytes - 1, highWaterMark: 2 ** 18 });
}
