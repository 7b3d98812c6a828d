import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import { SILENCE_TIMEOUT_MS } from '../../src/storage/s3-client.js';
import { S3Storage } from '../../src/storage/s3.js';
import { readHead } from '../../src/storage/storage.js';
import { digestOf } from '../../src/lib/digest.js';
import { HttpProxy } from '../lab/http-proxy.js';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { sleep } from '../lab/wait.js';
import { tempFolders } from './fixtures.js';
import { Installation } from './installation.js';
import { s3, useServers } from './servers.js';
import { Process } from './service.js';
import { SpooledCall } from './spooled-call.js';

const KEY = 'recordings/call.mp3';
const proxies: HttpProxy[] = [];
useServers(async () => {
  await Process.killAll();
  for (const proxy of proxies) proxy.close();
});
const folder = tempFolders();

async function bucketBehindProxy(options = {}, bucketOptions = {}) {
  const [bucket, proxy] = [await s3.createBucket(bucketOptions), await HttpProxy.to(s3.port)];
  proxies.push(proxy);
  const storage = new S3Storage({ ...s3.options, endpoint: proxy.url, url: `s3://${bucket}`, ...options });
  async function put(bytes: Buffer | string, key = KEY) {
    const file = join(folder(), 'audio');
    writeFileSync(file, bytes);
    await storage.put(key, file, await digestOf(readHead(file)));
  }
  const versions = async () => s3.client.listObjects(bucket, '', true, { IncludeVersion: true }).toArray();
  return { bucket, proxy, storage, put, versions };
}

test.concurrent('every request outlasts two transient errors, and a lasting one is named', async () => {
  const { proxy, storage, put } = await bucketBehindProxy();
  proxy.fault = () => [undefined, 500, 503][proxy.requests.length % 3];
  await put('audio');
  expect([await storage.size(KEY), String(await buffer(await storage.read(KEY)))]).toEqual([5, 'audio']);
  expect(await storage.list('recordings').next()).toMatchObject({ value: KEY });
  await storage.remove(KEY);
  expect(await storage.holds(KEY)).toBe(false);
  proxy.fault = () => 500;
  await expect(storage.size(KEY)).rejects.toThrow(/call.mp3: the answer was HTTP 500/);
});

test.concurrent(
  'a listener may stall for longer than the timeout, and for longer than the server waits',
  async () => {
    const { proxy, storage, put } = await bucketBehindProxy();
    const bytes = randomBytes(30_000_000);
    await put(bytes);
    const [whole, part] = [await storage.read(KEY), await storage.read(KEY, { start: 7, end: 29_000_000 })];
    await Promise.all([once(whole, 'readable'), once(part, 'readable')]);
    await sleep(SILENCE_TIMEOUT_MS + 1000);
    expect((await buffer(whole)).equals(bytes)).toBe(true);
    const before = proxy.requests.length;
    proxy.dropConnections();
    expect((await buffer(part)).equals(bytes.subarray(7, 29_000_001))).toBe(true);
    expect(proxy.requests.length).toBeGreaterThan(before);
  },
);

test.concurrent(
  'an upload has a checksum and a type, and Object Lock is reported and not passed over',
  async () => {
    const { bucket, proxy, storage, put } = await bucketBehindProxy({}, { ObjectLocking: true });
    await s3.client.setObjectLockConfig(bucket, { mode: 'COMPLIANCE', unit: 'Days', validity: 1 });
    await put('audio');
    expect(proxy.requests[0].headers['content-md5']).toBe(createHash('md5').update('audio').digest('base64'));
    expect((await s3.client.statObject(bucket, KEY)).metaData['content-type']).toBe('audio/mpeg');
    await expect(storage.remove(KEY)).rejects.toThrow('cannot remove');
  },
);

test.concurrent('server-side encryption and a session token are asked for', async () => {
  const keys = { ...s3.options.keys, sessionToken: 'session' };
  const { proxy, put } = await bucketBehindProxy({ keys, encryption: 'aws:kms', kmsKeyId: 'alias/calls' });
  // The lab's server has no KMS, and issues no tokens.
  proxy.fault = () => 200;
  await put('audio');
  expect(proxy.requests[0].headers).toMatchObject({
    'x-amz-security-token': 'session',
    'x-amz-server-side-encryption': 'aws:kms',
    'x-amz-server-side-encryption-aws-kms-key-id': 'alias/calls',
  });
});

test.concurrent('a removal takes the versions under a delete marker, and no other key', async () => {
  const { bucket, storage, put, versions } = await bucketBehindProxy();
  await s3.client.setBucketVersioning(bucket, { Status: 'Enabled' });
  for (const key of [KEY, KEY, `${KEY}.age`]) await put('audio', key);
  await s3.client.removeObject(bucket, KEY);
  expect([await storage.size(KEY), await storage.holds(KEY)]).toEqual([undefined, true]);
  await storage.remove(KEY);
  expect(await versions()).toMatchObject([{ name: `${KEY}.age` }]);
});

test.concurrent(
  'a key that may not list versions removes those that it can see, and owns up to the rest',
  async () => {
    const { bucket, proxy, storage, put, versions } = await bucketBehindProxy();
    proxy.fault = ({ url }) => /[?&]versions\b/.test(url) && 403;
    await put('unversioned');
    await storage.remove(KEY);
    await s3.client.setBucketVersioning(bucket, { Status: 'Enabled' });
    for (const text of ['one', 'two']) await put(text);
    expect(await storage.list('recordings').next()).toMatchObject({ value: KEY });
    await expect(storage.remove(KEY)).rejects.toThrow('s3:ListBucketVersions');
    expect(await versions()).toEqual([]);
  },
);

test.concurrent('a deletion that is acknowledged and not made is no success', async () => {
  const { proxy, storage, put } = await bucketBehindProxy();
  await put('audio');
  proxy.fault = ({ method }) => method === 'DELETE' && 204;
  await expect(storage.remove(KEY)).rejects.toThrow('still there');
});

test.concurrent('a listing goes on past its first page', async () => {
  const { bucket, storage } = await bucketBehindProxy();
  const keys = Array.from({ length: 1010 }, (_, index) => `segments/${1000 + index}`);
  for (const key of keys) await s3.client.putObject(bucket, key, 'x');
  const listed = [];
  for await (const key of storage.list('segments')) listed.push(key);
  expect(listed).toEqual(keys);
});

test.concurrent.each(['AWS_CONTAINER_CREDENTIALS_FULL_URI', 'AWS_EC2_METADATA_SERVICE_ENDPOINT'])(
  'role credentials come from the mock at %s, and are renewed',
  async (variable) => {
    const { accessKey: AccessKeyId, secretKey: SecretAccessKey } = s3.options.keys;
    let issued = 0;
    const mock = createServer(({ url }, response) => {
      if (/token$|security-credentials\/$/.test(url)) return response.end('name');
      const Expiration = new Date(Date.now() + (++issued === 1 ? 60_000 : 3_600_000)).toISOString();
      // The lab's server issues no tokens, and takes its own keys only without one.
      response.end(JSON.stringify({ AccessKeyId, SecretAccessKey, Token: '', Expiration }));
    });
    const port = await freePort();
    await once(mock.listen(port, LOOPBACK).unref(), 'listening');
    const bucket = await s3.createBucket();
    const settings = { ...s3.settings(bucket), S3_ACCESS_KEY: '', S3_SECRET_KEY: '', S3_CREDENTIALS: 'role' };
    const installation = await Installation.in(folder(), settings);
    const call = new SpooledCall(installation.spool).talk(300).hangUp();
    await installation.serve(['env', `${variable}=http://${LOOPBACK}:${port}`]);
    await installation.reaches(call.id, 'ready');
    expect([await s3.keys(bucket), issued]).toEqual([[expect.stringContaining(call.id)], 2]);
    mock.close().closeAllConnections();
  },
);
