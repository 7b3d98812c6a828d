import { createHash, hash } from 'node:crypto';
import { open } from 'node:fs/promises';

export interface Digest {
  bytes: number;
  sha256: string;
}

export const sha256 = (text: string | Buffer) => hash('sha256', text);

export async function digestOf(stream: AsyncIterable<Buffer>): Promise<Digest> {
  const sum = createHash('sha256');
  let bytes = 0;
  for await (const chunk of stream) {
    sum.update(chunk);
    bytes += chunk.length;
  }
  return { bytes, sha256: sum.digest('hex') };
}

/** Through one buffer: a stream's many would cost the process more in garbage than the hash does. */
export async function digestOfFile(file: string, signal?: AbortSignal): Promise<Digest> {
  const handle = await open(file);
  async function* chunks() {
    const buffer = Buffer.allocUnsafe(2 ** 16);
    for (let count; (count = (await handle.read(buffer)).bytesRead) > 0;) {
      signal?.throwIfAborted();
      yield buffer.subarray(0, count);
    }
  }
  return digestOf(chunks()).finally(() => handle.close());
}
