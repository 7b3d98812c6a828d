import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Ready } from '../db/calls/rows.js';
import type { Scratch } from '../lib/scratch.js';
import type { AudioStorage } from './storage.js';
import { digestOf, digestOfFile } from '../lib/digest.js';

/**
 * Copies an MP3 and reads it back. Resolves to false if it was there already. An encrypted one is copied as it is, and
 * `verify` checks what is in it.
 */
export async function copyRecording(
  { from, to, scratch }: { from: AudioStorage; to: AudioStorage; scratch: Scratch },
  { key, recipients, sha256: plainSha256 }: Ready,
): Promise<boolean> {
  const sha256In = async (storage: AudioStorage) =>
    (await storage.size(key)) === undefined ? undefined : (await digestOf(await storage.read(key))).sha256;
  const sha256 = recipients.length > 0 ? await sha256In(from) : plainSha256;
  const copied = await sha256In(to);
  if (copied && copied === (sha256 ?? copied)) return false;

  await scratch.use(async (folder) => {
    const file = join(folder, 'copy');
    await pipeline(await from.read(key), createWriteStream(file, { mode: 0o600 }));
    const digest = await digestOfFile(file);
    if (digest.sha256 !== sha256) throw new Error(`${from.url}/${key} does not match its SHA-256`);
    await to.put(key, file, digest);
  });
  if ((await sha256In(to)) !== sha256) throw new Error(`the copy of ${key} does not match its SHA-256`);
  return true;
}
