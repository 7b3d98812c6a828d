import { writeFile } from 'node:fs/promises';
import { type AudioStorage, type ByteRange, readHead } from '../storage/storage.js';
import { type Digest, digestOfFile } from '../lib/digest.js';
import type { Ready } from '../db/calls/rows.js';
import { type AgeKeys, MAX_HEADER_BYTES, encrypterFor } from './encryption.js';
import { RecordingError } from './errors.js';

/** A stored MP3, as it is in the clear. */
export interface Audio {
  size: number;
  read(range?: ByteRange): Promise<AsyncIterable<Buffer>>;
}

/** Reads recordings, encrypted or not. */
export class RecordingReader {
  constructor(
    private readonly storage: AudioStorage,
    private readonly keys: AgeKeys,
  ) {}

  async open(id: string, ready: Pick<Ready, 'key' | 'recipients'>): Promise<Audio> {
    const { storage } = this;
    const key = ready.key;
    const size = await storage.size(key);
    if (size === undefined) {
      throw new RecordingError('recording_missing', 'The MP3 is not in the storage.', {
        cause: `no ${key}`,
      });
    }
    if (!ready.recipients.length) return { size, read: (range) => storage.read(key, range) };

    const head =
      size > 0
        ? Buffer.concat(await (await storage.read(key, { start: 0, end: MAX_HEADER_BYTES - 1 })).toArray())
        : Buffer.of();
    const payload = await this.keys.unlock(head, size, ready.recipients);
    return {
      size: payload.plainSize,
      read: async (range = { start: 0, end: payload.plainSize - 1 }) =>
        payload.decrypt(await storage.read(key, payload.encryptedRange(range)), range),
    };
  }
}

/** Stores a file that is at hand, encrypted if there are recipients. */
export function storeAudio(
  storage: AudioStorage,
  key: string,
  recipients: string[],
  file: string,
  digest: Digest,
  scratchFile = `${file}.age`,
) {
  if (recipients.length === 0) return storage.put(key, file, digest);
  return storeStream(storage, key, recipients, readHead(file), scratchFile);
}

/** `scratchFile` gets only what the storage will: encrypted audio never reaches a disk in the clear. */
export async function storeStream(
  storage: AudioStorage,
  key: string,
  recipients: string[],
  audio: AsyncIterable<Buffer>,
  scratchFile: string,
): Promise<void> {
  const content = recipients.length > 0 ? await (await encrypterFor(recipients))(audio) : audio;
  await writeFile(scratchFile, content, { mode: 0o600 });
  await storage.put(key, scratchFile, await digestOfFile(scratchFile));
}
