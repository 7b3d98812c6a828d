import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { withDeadline } from '../lib/deadline.js';
import { reasonOf } from '../lib/errors.js';
import { S3Client, type S3Connection, SILENCE_TIMEOUT_MS, hasCode, retrying } from './s3-client.js';
import { type AudioStorage, type ByteRange, readHead } from './storage.js';
import type { Digest } from '../lib/digest.js';

export interface S3Options extends S3Connection {
  /** s3://BUCKET/PREFIX */
  url: string;
  encryption?: 'aes256' | 'aws:kms';
  kmsKeyId?: string;
}

interface Version {
  name: string;
  versionId?: string;
  isDeleteMarker?: boolean;
}

/** A key that may not list versions, or a provider that has none. */
const NO_VERSION_LISTING = ['AccessDenied', 'NotImplemented', 'MethodNotAllowed'];
const MAX_BREAKS_IN_A_ROW = 3;

/** A bucket on S3 or anything that speaks it. The bucket must exist. */
export class S3Storage implements AudioStorage {
  readonly url: string;
  readonly #client: S3Client;
  readonly #bucket: string;
  readonly #prefix: string[];

  constructor(private readonly options: S3Options) {
    const { host, pathname } = new URL(options.url);
    this.#bucket = host;
    this.#prefix = pathname.split('/').filter(Boolean);
    this.url = `s3://${[host, ...this.#prefix].join('/')}`;
    this.#client = new S3Client(options);
  }

  /** One streamed PUT. `putObject` would hold the file in memory, beside live calls. */
  put(key: string, file: string, { bytes, sha256 }: Digest): Promise<void> {
    const { encryption, kmsKeyId, region } = this.options;
    return this.#attempt('write', key, async () => {
      const headers = {
        'content-length': String(bytes),
        'content-type': key.endsWith('.mp3') ? 'audio/mpeg' : 'application/octet-stream',
        // Object Lock requires a checksum header, and this is the one that every provider knows.
        'content-md5': await md5Of(readHead(file, bytes)),
        ...(encryption && { 'x-amz-server-side-encryption': encryption.replace('aes', 'AES') }),
        ...(kmsKeyId && { 'x-amz-server-side-encryption-aws-kms-key-id': kmsKeyId }),
      };
      // An error before the request has begun to read it would otherwise go unheard.
      const body = readHead(file, bytes).on('error', () => undefined);
      const sent = this.#client.makeRequestStreamAsync(
        this.#request('PUT', key, headers),
        body,
        sha256,
        [200],
        region,
      );
      (await sent.finally(() => body.destroy())).resume();
    });
  }

  async size(key: string): Promise<number | undefined> {
    const { statusCode, headers } = await this.#attempt('read', key, () => this.#head(key));
    return statusCode === 200 ? Number(headers['content-length']) : undefined;
  }

  holds(key: string): Promise<boolean> {
    return this.#naming('read', key, async () =>
      (await this.#versionsOf(key)).some((each) => !each.isDeleteMarker),
    );
  }

  async read(key: string, range?: ByteRange): Promise<Readable> {
    const first = await this.#get(key, range && { range: `bytes=${range.start}-${range.end}` });
    const body = Readable.from(this.#resuming(key, first, range?.start ?? 0), { objectMode: false });
    return body.on('close', () => first.destroy());
  }

  /** A plain delete would only hide the audio in a bucket that keeps versions. It ends when none can be found. */
  remove(key: string): Promise<void> {
    return this.#naming('remove', key, async () => {
      const removed = new Set<string | undefined>();
      for (let versions; (versions = await this.#versionsOf(key)).length > 0;) {
        for (const { versionId } of versions) {
          if (removed.has(versionId)) throw new Error('it is still there after its deletion');
          removed.add(versionId);
          await retrying(() => this.#delete(key, versionId));
        }
      }
    });
  }

  async *list(folder: string): AsyncGenerator<string> {
    const start = this.#name(`${folder}/`);
    let [previous, hasVersions] = ['', true];
    for (let after: object | undefined = {}; after;) {
      const position: object = after;
      const page = await this.#attempt('list', folder, async () => {
        const versions = hasVersions && (await this.#page(start, true, position).catch(unlessUnlisted));
        hasVersions = Boolean(versions);
        return versions || this.#page(start, false, position);
      });
      for (const { name, isDeleteMarker } of page.versions) {
        if (isDeleteMarker || name === previous) continue;
        yield `${folder}/${(previous = name).slice(start.length)}`;
      }
      after = page.next;
    }
  }

  /** A listener may stall for longer than a server keeps its connection, so a broken download goes on where it was. */
  async *#resuming(key: string, first: IncomingMessage, start: number): AsyncGenerator<Buffer> {
    const end = start + Number(first.headers['content-length']);
    for (let [response, at, breaks] = [first, start, 0]; at < end; breaks++) {
      try {
        // The deadline runs only while we wait for the server, and not while we wait for the listener.
        response.setTimeout(0);
        const chunks = response[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
        for (let chunk; (chunk = (await withDeadline(SILENCE_TIMEOUT_MS, chunks.next())).value); breaks = 0) {
          at += chunk.length;
          yield chunk;
        }
      } catch (error) {
        if (breaks === MAX_BREAKS_IN_A_ROW) throw this.#failure('read', key, error);
      } finally {
        if (!response.complete) response.destroy();
      }
      if (at < end)
        response = await this.#get(key, {
          range: `bytes=${at}-${end - 1}`,
          'if-match': first.headers.etag ?? '*',
        });
    }
  }

  #get(key: string, headers?: Record<string, string>): Promise<IncomingMessage> {
    const send = () =>
      this.#client.makeRequestAsync(this.#request('GET', key, headers), '', [headers ? 206 : 200]);
    return this.#attempt('read', key, async () => (await send()).on('error', () => undefined));
  }

  #head(key: string) {
    return this.#client.makeRequestAsyncOmit(this.#request('HEAD', key), '', [200, 404]);
  }

  #delete(key: string, versionId?: string): Promise<void> {
    const remove = (version: object) => this.#client.removeObject(this.#bucket, this.#name(key), version);
    return remove({ versionId }).catch((error: unknown) => {
      // A bucket that never kept versions lists this one, and its key need not be allowed to delete versions.
      if (versionId !== 'null' || !hasCode(error, ...NO_VERSION_LISTING)) throw error;
      return remove({});
    });
  }

  async #versionsOf(key: string): Promise<Version[]> {
    const name = this.#name(key);
    const page = await retrying(() => this.#page(name, true)).catch(unlessUnlisted);
    const listed = page?.versions.filter((version) => version.name === name) ?? [];
    if (listed.length > 0) return listed;

    // A listing may lag or leave things out, so the object itself is asked for too.
    const { statusCode, headers } = await retrying(() => this.#head(key));
    const versionId = headers['x-amz-version-id'] as string | undefined;
    if (statusCode === 200) return [{ name, versionId }];
    const isHidden = headers['x-amz-delete-marker'] === 'true';
    if (page && isHidden) throw new Error('the bucket keeps versions of it, and does not list them');
    if (page) return [];
    // A delete marker may hide older versions, and not every server tells of one.
    const versioning = await retrying(() => this.#client.getBucketVersioning(this.#bucket)).catch(
      unlessUnlisted,
    );
    if (!versioning?.Status && !isHidden) return [];
    throw new Error('the bucket keeps versions, and this key may not list them (s3:ListBucketVersions)');
  }

  async #page(
    prefix: string,
    IncludeVersion: boolean,
    { nextMarker = '', ...after }: { nextMarker?: string } = {},
  ) {
    const options = { Delimiter: '', MaxKeys: 1000, IncludeVersion, ...after };
    const { objects, isTruncated, ...next } = await this.#client.listObjectsQuery(
      this.#bucket,
      prefix,
      nextMarker,
      options,
    );
    // minio sends this marker as it came, which some servers do not URL-encode.
    const { keyMarker = '' } = next as { keyMarker?: string };
    const position = { ...next, keyMarker: encodeURIComponent(decodeURIComponent(keyMarker)) };
    const hasMore = String(isTruncated) === 'true';
    if (hasMore && IncludeVersion && !keyMarker) throw new Error('the listing does not say where it goes on');
    return { versions: objects as Version[], next: hasMore ? position : undefined };
  }

  #request(method: string, key: string, headers: Record<string, string> = {}) {
    return { method, bucketName: this.#bucket, objectName: this.#name(key), headers };
  }

  #name(key: string): string {
    return [...this.#prefix, key].join('/');
  }

  #attempt<Result>(action: string, key: string, work: () => Promise<Result>): Promise<Result> {
    return this.#naming(action, key, () => retrying(work));
  }

  #naming<Result>(action: string, key: string, work: () => Promise<Result>): Promise<Result> {
    return work().catch((cause: unknown) => {
      throw this.#failure(action, key, cause);
    });
  }

  #failure(action: string, key: string, cause: unknown): Error {
    return new Error(`cannot ${action} ${this.url}/${key}: ${reasonOf(cause)}`, { cause });
  }
}

function unlessUnlisted(error: unknown): undefined {
  if (!hasCode(error, ...NO_VERSION_LISTING)) throw error;
}

async function md5Of(bytes: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('md5');
  for await (const chunk of bytes) hash.update(chunk);
  return hash.digest('base64');
}
