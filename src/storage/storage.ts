import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';

export interface Digest {
  bytes: number;
  sha256: string;
}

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
  /** Resolves once every version is gone, with what a killed `put` left. A key that is already gone is no error. */
  remove(key: string): Promise<void>;
  /** Every key that it holds in a folder and below it. */
  list(folder: string): AsyncIterable<string>;
}

/** An id begins with its day in UTC, as 20260131T. */
export const recordingKey = (id: string) =>
  `recordings/${id.slice(0, 4)}/${id.slice(4, 6)}/${id.slice(6, 8)}/${id}.mp3`;

export async function digestOf(stream: AsyncIterable<Buffer>): Promise<Digest> {
  const hash = createHash('sha256');
  let bytes = 0;
  for await (const chunk of stream) {
    hash.update(chunk);
    bytes += chunk.length;
  }
  return { bytes, sha256: hash.digest('hex') };
}

/** Through one buffer: a stream's many would cost the process more in garbage than the hash does. */
export async function digestOfFile(file: string): Promise<Digest> {
  const handle = await open(file);
  async function* chunks() {
    const buffer = Buffer.allocUnsafe(2 ** 16);
    for (let count; (count = (await handle.read(buffer)).bytesRead) > 0;) yield buffer.subarray(0, count);
  }
  return digestOf(chunks()).finally(() => handle.close());
}

/** The file's first bytes, or all of it, in chunks that are cheap and yet too small to hold up a pause. */
export function readHead(file: string, bytes = Infinity): Readable {
  return bytes === 0 ? Readable.from([]) : createReadStream(file, { end: bytes - 1, highWaterMark: 2 ** 18 });
}
