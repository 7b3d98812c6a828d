import http from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, S3Error } from 'minio';
import { CredentialProvider } from 'minio/dist/esm/CredentialProvider.mjs';
import { Credentials } from 'minio/dist/esm/Credentials.mjs';

export interface S3Connection {
  endpoint: string;
  region: string;
  /** `role` takes them from the container's or the instance's metadata service. */
  keys: { accessKey: string; secretKey: string; sessionToken?: string } | 'role';
}

export const SILENCE_TIMEOUT_MS = 20_000;

const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504];
const TRANSIENT_CODES = [
  'ECONNRESET',
  'EPIPE',
  'ETIMEDOUT',
  'EAI_AGAIN',
  'RequestTimeout',
  'OperationAborted',
];
const RETRY = { times: 4, firstMs: 100, withinMs: 30_000 };
const RENEW_BEFORE_MS = 300_000;
/** Google Cloud Storage lists versions in a form of its own without this. */
const AS_AMAZON_LISTS = { 'x-amz-interop-list-objects-format': 'enabled' };

export class TransientError extends Error {}

export const isTransient = (error: unknown) =>
  error instanceof TransientError || TRANSIENT_CODES.includes((error as Partial<S3Error>).code ?? '');

export const hasCode = (error: unknown, ...codes: string[]) =>
  error instanceof S3Error && codes.includes(error.code ?? '');

/** Providers expect a client to try again after an internal error or a dropped connection. */
export async function retrying<Result>(request: () => Promise<Result>): Promise<Result> {
  const end = performance.now() + RETRY.withinMs;
  for (let failures = 0; ; failures++) {
    try {
      return await request();
    } catch (error) {
      if (!isTransient(error) || failures === RETRY.times || performance.now() > end) throw error;
      await sleep(RETRY.firstMs * 2 ** failures * (0.5 + Math.random()));
    }
  }
}

/** minio, with a deadline on the answer, and with the server checking each upload's SHA-256 over TLS too. */
export class S3Client extends Client {
  constructor({ endpoint, region, keys }: S3Connection) {
    const { protocol, hostname, port } = new URL(endpoint);
    const useSSL = protocol === 'https:';
    super({
      endPoint: hostname,
      port: Number(port),
      useSSL,
      region,
      // minio's types know only its CommonJS class.
      ...(keys === 'role' ? { credentialsProvider: new RoleCredentials() as never } : keys),
      transport: { request: requestBy(useSSL ? https : http) as typeof http.request },
      // Its retry would send a spent stream.
      retryOptions: { disableRetry: true },
    });
    this.enableSHA256 = true;
  }

  /** minio takes any answer to a listing that it does not know for an empty list, so each is checked first. */
  override async makeRequestAsync(...[request, ...rest]: Parameters<Client['makeRequestAsync']>) {
    const query = new URLSearchParams(request.query);
    if (!query.has('prefix')) return super.makeRequestAsync(request, ...rest);
    const ofVersions = query.has('versions');
    const headers = { ...request.headers, ...(ofVersions && AS_AMAZON_LISTS) };
    const xml = await text(await super.makeRequestAsync({ ...request, headers }, ...rest));
    if (!/<List(Bucket|Versions)Result[\s/>]/.test(xml)) throw new Error('the answer is not a listing');
    if (ofVersions && xml.includes('<Contents>'))
      throw Object.assign(new S3Error('the server lists no versions'), { code: 'NotImplemented' });
    const listing = ofVersions ? xml.replace(/(?<=<\/?)ListBucketResult/g, 'ListVersionsResult') : xml;
    // minio reads only the body of a listing.
    return Readable.from([Buffer.from(listing)]) as never;
  }
}

const requestBy =
  (transport: typeof http | typeof https) =>
  (options: http.RequestOptions, onResponse: (response: http.IncomingMessage) => void) => {
    const sent = transport.request({ ...options, timeout: SILENCE_TIMEOUT_MS }, (response) => {
      const { statusCode = 0 } = response;
      if (!TRANSIENT_STATUSES.includes(statusCode)) return onResponse(response);
      response.on('error', () => undefined).resume();
      sent.emit('error', new TransientError(`the answer was HTTP ${statusCode}`));
    });
    return sent.on('timeout', () => sent.destroy(new TransientError('the server does not answer')));
  };

/** minio's own provider misreads what AWS answers, so AWS's library asks. */
class RoleCredentials extends CredentialProvider {
  #current?: { credentials: Credentials; renewAt: number };
  #renewal?: Promise<Credentials>;

  constructor() {
    super({ accessKey: '', secretKey: '' });
  }

  override async getCredentials(): Promise<Credentials> {
    if (this.#current && Date.now() < this.#current.renewAt) return this.#current.credentials;
    return (this.#renewal ??= this.#renew().finally(() => (this.#renewal = undefined)));
  }

  async #renew(): Promise<Credentials> {
    const aws = await import('@smithy/credential-provider-imds');
    const isContainer = process.env[aws.ENV_CMDS_RELATIVE_URI] ?? process.env[aws.ENV_CMDS_FULL_URI];
    const ask = (isContainer ? aws.fromContainerMetadata : aws.fromInstanceMetadata)({ maxRetries: 2 });
    const { accessKeyId: accessKey, secretAccessKey: secretKey, sessionToken, expiration } = await ask();
    const credentials = new Credentials({ accessKey, secretKey, sessionToken });
    this.#current = { credentials, renewAt: Number(expiration) - RENEW_BEFORE_MS };
    return credentials;
  }
}
