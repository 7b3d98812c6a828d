import http from 'node:http';
import https from 'node:https';
import type { Readable } from 'node:stream';
import { Client, S3Error } from 'minio';
import { type AudioStorage, type ByteRange, type Digest, readHead } from './storage.js';
import { reasonOf } from '../lib/errors.js';

export interface S3Options {
  /** s3://BUCKET/PREFIX */
  url: string;
  endpoint: string;
  region: string;
  accessKey: string;
  secretKey: string;
}

const SILENCE_TIMEOUT_MS = 20_000;

/** A bucket on S3 or anything that speaks it. The bucket must exist. */
export class S3Storage implements AudioStorage {
  readonly #client: Client;
  readonly #bucket: string;
  readonly #prefix: string[];

  constructor(private readonly options: S3Options) {
    const { host, pathname } = new URL(options.url);
    this.#bucket = host;
    this.#prefix = pathname.split('/').filter(Boolean);
    this.#client = new CheckingClient(options);
  }

  /** One streamed PUT. `putObject` would hold the file in memory and hash it twice more, beside live calls. */
  async put(key: string, file: string, { bytes, sha256 }: Digest): Promise<void> {
    const headers = { 'content-length': String(bytes) };
    const request = { method: 'PUT', bucketName: this.#bucket, objectName: this.#name(key), headers };
    const body = readHead(file, bytes);
    // An error before the request has begun to read it would otherwise go unheard.
    body.on('error', () => undefined);
    try {
      const sent = this.#client.makeRequestStreamAsync(request, body, sha256, [200], this.options.region);
      (await this.#naming('write', key, sent)).resume();
    } finally {
      body.destroy();
    }
  }

  async size(key: string): Promise<number | undefined> {
    return (await this.#naming('read', key, this.#stat(key)))?.size;
  }

  read(key: string, range?: ByteRange): Promise<Readable> {
    const [offset, length] = range ? [range.start, range.end - range.start + 1] : [0, 0];
    const body = this.#client.getPartialObject(this.#bucket, this.#name(key), offset, length);
    return this.#naming('read', key, body);
  }

  /** A plain delete would only hide the audio in a bucket that keeps versions. */
  async remove(key: string): Promise<void> {
    for (let stats; (stats = await this.#naming('remove', key, this.#stat(key)));) {
      const { versionId } = stats;
      const removal = this.#client.removeObject(
        this.#bucket,
        this.#name(key),
        versionId ? { versionId } : {},
      );
      await this.#naming('remove', key, removal);
      if (!versionId) return;
    }
  }

  async *list(folder: string): AsyncGenerator<string> {
    const start = this.#name(`${folder}/`);
    const objects = this.#client.listObjectsV2(this.#bucket, start, true) as AsyncIterable<{ name: string }>;
    for await (const { name } of objects) yield `${folder}/${name.slice(start.length)}`;
  }

  #stat(key: string) {
    return this.#client.statObject(this.#bucket, this.#name(key)).catch((error: unknown) => {
      if (error instanceof S3Error && error.code === 'NotFound') return undefined;
      throw error;
    });
  }

  #name(key: string): string {
    return [...this.#prefix, key].join('/');
  }

  async #naming<Result>(action: string, key: string, work: Promise<Result>): Promise<Result> {
    try {
      return await work;
    } catch (cause) {
      throw new Error(`cannot ${action} s3://${this.#bucket}/${this.#name(key)}: ${reasonOf(cause)}`, {
        cause,
      });
    }
  }
}

/** minio, with a deadline on silence, and with the server checking each upload's SHA-256 over TLS too. */
class CheckingClient extends Client {
  constructor({ endpoint, region, accessKey, secretKey }: S3Options) {
    const { protocol, hostname, port } = new URL(endpoint);
    const useSSL = protocol === 'https:';
    const request = (options: http.RequestOptions, onResponse: (response: http.IncomingMessage) => void) => {
      const sent = (useSSL ? https : http).request({ ...options, timeout: SILENCE_TIMEOUT_MS }, onResponse);
      return sent.on('timeout', () => sent.destroy(new Error('the server does not answer')));
    };
    super({
      endPoint: hostname,
      port: Number(port),
      useSSL,
      region,
      accessKey,
      secretKey,
      transport: { request: request as typeof http.request },
      // Its retry would send a spent stream. Jobs have their own back-off.
      retryOptions: { disableRetry: true },
    });
    this.enableSHA256 = true;
  }
}
