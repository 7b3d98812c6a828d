import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import { AgeKeys, MAX_HEADER_BYTES } from '../../src/recordings/encryption.js';
import { seededRandom } from '../lab/random.js';
import { tempFolders } from '../store/fixtures.js';
import { stock } from './installation.js';

const keys = new AgeKeys(tempFolders()());
const random = seededRandom(64);
const upTo = (count: number) => Math.floor(random() * count);

async function read(file: Buffer, recipient: string, range?: { start: number; end: number }) {
  const payload = await keys.unlock(file.subarray(0, MAX_HEADER_BYTES), file.length, [recipient]);
  range ??= { start: 0, end: payload.plainSize - 1 };
  const { start, end } = payload.encryptedRange(range);
  const pieces = [];
  for (let at = start; at <= end; at += pieces.at(-1).length) {
    pieces.push(file.subarray(at, Math.min(at + 1 + upTo(100_000), end + 1)));
  }
  return buffer(payload.decrypt(Readable.from(pieces), range));
}

test.each([1, 65_535, 65_536, 65_537, 131_072, 300_000])(
  'any range of %i bytes that stock age wrote',
  async (size) => {
    const [plain, recipient] = [randomBytes(size), await keys.generate()];
    const file = await stock('age', ['-r', recipient], { input: plain });
    expect((await read(file, recipient)).equals(plain)).toBe(true);
    const edges = [0, 65_535, 65_536, size - 1, upTo(size), upTo(size)].filter((at) => at < size);
    for (const start of edges) {
      for (const end of edges.filter((at) => at >= start)) {
        expect((await read(file, recipient, { start, end })).equals(plain.subarray(start, end + 1))).toBe(
          true,
        );
      }
    }

    const flipped = (at: number) => Buffer.from(file).fill(file[at] ^ 1, at, at + 1);
    const lastChunk = (size % 65_536 || 65_536) + 16;
    for (const damaged of [
      flipped(3),
      flipped(140),
      flipped(file.length - 1),
      file.subarray(0, -1),
      file.subarray(0, -lastChunk),
    ]) {
      await expect(read(damaged, recipient)).rejects.toMatchObject({ code: 'recording_damaged' });
    }
  },
);
