import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import * as fs from 'node:fs/promises';
import { type Server, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, describe, expect, jest, test } from '@jest/globals';
import { LOOPBACK } from '../lab/ports.js';
import { tempFolders } from './fixtures.js';

// A file system that agrees to a deletion, and keeps whatever has "kept" in its path.
jest.unstable_mockModule('node:fs/promises', () => ({
  ...fs,
  unlink: async (path: string) => (path.includes('kept') ? undefined : fs.unlink(path)),
}));
const { checkStorage } = await import('../../src/doctor/store.js');
const { CdrCopies } = await import('../../src/freepbx/cdr-copies.js');
const { FolderStorage } = await import('../../src/storage/folder.js');
const { S3Storage } = await import('../../src/storage/s3.js');

const KEY = 'recordings/call.mp3';
const folder = tempFolders();
const servers: Server[] = [];
afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));

type Version = { key: string; id: string; body: Buffer };
const inside = (root: string, entry: (version: Version) => string) => (versions: Version[]) =>
  `<${root}><IsTruncated>false</IsTruncated>${versions.map(entry).join('')}</${root}>`;
const asVersion = ({ key, id }: Version) =>
  `<Version><Key>${key}</Key><VersionId>${id}</VersionId></Version>`;
const plainListing = inside('ListBucketResult', ({ key }) => `<Contents><Key>${key}</Key></Contents>`);
const LISTINGS = {
  'as Amazon does': inside('ListVersionsResult', asVersion),
  'in a ListBucketResult': inside('ListBucketResult', asVersion),
  'as plain objects': plainListing,
  'not at all': inside('ListVersionsResult', () => ''),
};

async function mockBucket(listing: (versions: Version[]) => string, { keeps = false } = {}) {
  const bucket = { versions: ['v2', 'v1'].map((id) => ({ key: KEY, id, body: Buffer.from('audio') })) };
  const server = createServer(async (request, response) => {
    const { pathname, searchParams: query } = new URL(request.url, 'http://mock');
    const [key, body] = [pathname.replace(/^\/calls\/?/, ''), await buffer(request)];
    const newest = bucket.versions.find((version) => version.key === key);
    if (query.has('versioning')) return response.end('<VersioningConfiguration/>');
    if (query.has('prefix')) {
      const listed = bucket.versions.filter((version) => version.key.startsWith(query.get('prefix')));
      return response.end((query.has('versions') ? listing : plainListing)(listed));
    }
    if (request.method === 'PUT') bucket.versions.unshift({ key, id: 'v3', body });
    else if (request.method === 'DELETE') {
      const id = query.get('versionId');
      if (!keeps) bucket.versions = bucket.versions.filter((each) => each.key !== key || each.id !== id);
      response.writeHead(204);
    } else if (!newest) response.writeHead(404);
    else response.writeHead(200, { 'x-amz-version-id': newest.id, 'content-length': newest.body.length });
    response.end(request.method === 'GET' ? newest?.body : undefined);
  });
  servers.push(server);
  await once(server.listen(0, LOOPBACK), 'listening');
  const s3 = {
    url: 's3://calls',
    endpoint: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    region: 'us-east-1',
    keys: { accessKey: 'mock', secretKey: 'mock' },
  };
  return {
    bucket,
    storage: new S3Storage(s3),
    probe: async () => JSON.stringify(await checkStorage({ s3 } as never)),
  };
}

describe.each(Object.entries(LISTINGS))('a bucket that lists versions %s', (_, listing) => {
  test('loses every version, and the object of the doctor', async () => {
    const { bucket, storage, probe } = await mockBucket(listing);
    expect(await storage.holds(KEY)).toBe(true);
    await storage.remove(KEY);
    expect(await probe()).toContain('wrote, read and removed');
    expect([bucket.versions, await storage.holds(KEY)]).toEqual([[], false]);
  });

  test('is found out if it answers 204 and keeps the object', async () => {
    const { storage, probe } = await mockBucket(listing, { keeps: true });
    await expect(storage.remove(KEY)).rejects.toThrow('still there');
    expect(await probe()).toContain('still there');
  });
});

test('versions in a ListBucketResult are listed, and a page of HTML is no empty list', async () => {
  const { storage } = await mockBucket(LISTINGS['in a ListBucketResult']);
  expect(await storage.list('recordings').next()).toMatchObject({ value: KEY });
  await expect((await mockBucket(() => '<html>Sign in</html>')).storage.remove(KEY)).rejects.toThrow(
    'not a listing',
  );
});

function put(path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, 'audio');
}

test('a folder that keeps a file is found out, by the doctor too', async () => {
  const [kept, sound] = [join(folder(), 'kept'), folder()];
  put(join(kept, KEY));
  await expect(new FolderStorage(kept).remove(KEY)).rejects.toThrow('still there');
  expect(JSON.stringify(await checkStorage({ dataDir: kept } as never))).toContain('still there');
  expect(JSON.stringify(await checkStorage({ dataDir: sound } as never))).toContain('wrote and removed');
  expect(await fs.readdir(sound)).toEqual([]);
});

test("a copy for FreePBX's CDR report that stays is found out, as is the player's", async () => {
  const [id, kept] = ['20260909T171200Z-0123456789abcdef', join(folder(), 'kept')];
  const name = `callreel-recording-in-reel2609-${id}`;
  put(join(kept, '26/09', `${name}.mp3`));
  put(join(kept, `${name}.ogg`));
  await expect(new CdrCopies(kept, folder(), {} as never).remove(id)).rejects.toThrow('.mp3 is still there');
  await expect(new CdrCopies(folder(), kept, {} as never).remove(id)).rejects.toThrow('.ogg is still there');
});
