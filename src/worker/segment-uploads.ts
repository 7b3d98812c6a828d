import { createWriteStream } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type SpoolEdit, filesOf } from '../spool/spool.js';
import { wrapFileError } from '../lib/errors.js';
import type { AudioStorage } from '../storage/storage.js';
import { type Digest, digestOfFile } from '../lib/digest.js';
import { type SegmentRoute, sourcesOf } from './merge-job.js';

export class DamagedUpload extends Error {}

/** For workers on other hosts: segments travel through the storage, and their checksums in the job. */
export function viaStorage(storage: AudioStorage): SegmentRoute {
  return {
    async send(job, spool) {
      if (!spool.has(job.record.id)) throw new Error(`the call is not in the spool ${spool.dir}`);
      const sources = sourcesOf(spool, job.record);
      const digests: Record<string, Digest> = {};
      const keyed = await mapFiles(sources.pieces, async (file) => {
        const key = `segments/${basename(dirname(file))}.${basename(file)}`;
        digests[key] = await digestOfFile(file).catch((error: unknown) => {
          throw wrapFileError('read', file, error);
        });
        await storage.put(key, file, digests[key]);
        return key;
      });
      return { ...job, uploaded: { ...sources, pieces: keyed, digests } };
    },

    async receive({ uploaded }, scratch) {
      if (!uploaded) throw new DamagedUpload('the segments were not uploaded');
      const pieces = await mapFiles(uploaded.pieces, async (key) => {
        const file = join(scratch, basename(key));
        if ((await storage.size(key)) === undefined) throw new DamagedUpload(`${key} is not in the storage`);
        await pipeline(await storage.read(key), createWriteStream(file, { mode: 0o600 }));
        const { sha256 } = await digestOfFile(file);
        if (sha256 !== uploaded.digests[key]?.sha256) throw new DamagedUpload(`${key} fails its checksum`);
        return file;
      });
      return { ...uploaded, pieces };
    },

    async discard({ uploaded }) {
      for (const key of Object.keys(uploaded?.digests ?? {})) await storage.remove(key);
    },
  };
}

/** Maps each file once, though several clips may come from it. */
async function mapFiles(pieces: SpoolEdit[], map: (file: string) => Promise<string>): Promise<SpoolEdit[]> {
  const mapped = new Map<string | undefined, string>();
  for (const file of filesOf(pieces)) mapped.set(file, await map(file));
  return pieces.map((piece) =>
    piece.kind === 'pause'
      ? piece
      : { ...piece, left: mapped.get(piece.left), right: mapped.get(piece.right) },
  );
}
