import { randomBytes } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import { type AudioStorage, readHead } from '../../src/storage/storage.js';
import { digestOf } from '../../src/lib/digest.js';

const KEY = 'recordings/2026/01/31/call.mp3';

export function storageContract(create: () => Promise<AudioStorage>, folder: () => string): void {
  async function fileOf(bytes: Buffer) {
    const file = join(folder(), 'audio');
    writeFileSync(file, bytes);
    return [file, await digestOf(readHead(file))] as const;
  }

  test.each([0, 1, 6_000_000])('gives back %i bytes as they were', async (size) => {
    const [storage, bytes] = [await create(), randomBytes(size)];
    await storage.put(KEY, ...(await fileOf(bytes)));
    expect(await storage.size(KEY)).toBe(size);
    expect((await buffer(await storage.read(KEY))).equals(bytes)).toBe(true);
  });

  test('replaces, reads ranges and removes', async () => {
    const storage = await create();
    await storage.put(KEY, ...(await fileOf(Buffer.from('old'))));
    await storage.put(KEY, ...(await fileOf(Buffer.from('0123456789'))));
    const range = async (start: number, end: number) =>
      String(await buffer(await storage.read(KEY, { start, end })));
    expect([await range(0, 0), await range(3, 5), await range(9, 9)]).toEqual(['0', '345', '9']);

    const listed = async () => {
      const keys = [];
      for await (const key of storage.list('recordings')) keys.push(key);
      return keys;
    };
    expect(await listed()).toEqual([KEY]);

    await storage.remove(KEY);
    await storage.remove(KEY);
    expect(await listed()).toEqual([]);
    expect(await storage.size(KEY)).toBeUndefined();
    await expect(storage.read(KEY)).rejects.toThrow(KEY);
  });

  test('stores what was measured of a file that has grown since', async () => {
    const storage = await create();
    const [file, digest] = await fileOf(Buffer.from('measured'));
    appendFileSync(file, ' and more');
    await storage.put(KEY, file, digest);
    expect(await digestOf(await storage.read(KEY))).toEqual(digest);
  });

  test('a put that fails leaves what was there', async () => {
    const storage = await create();
    const [file, digest] = await fileOf(Buffer.from('first'));
    await storage.put(KEY, file, digest);
    await expect(storage.put(KEY, `${file}.missing`, digest)).rejects.toThrow(KEY);
    expect(String(await buffer(await storage.read(KEY)))).toBe('first');
  });
}
