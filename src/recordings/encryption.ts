import { createDecipheriv, hkdfSync } from 'node:crypto';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import type { Decrypter } from 'age-encryption';
import type { ByteRange } from '../storage/storage.js';
import { RecordingError } from './errors.js';
import { readIfPresent, writeAtomically } from '../lib/atomic-file.js';

/** Loaded only where encryption is used. */
const library = () => import('age-encryption');

const [CHUNK, TAG, NONCE] = [65_536, 16, 16];
const ENCRYPTED_CHUNK = CHUNK + TAG;
export const MAX_HEADER_BYTES = 4096;

const damaged = (cause?: unknown) =>
  new RecordingError('recording_damaged', 'The encrypted MP3 was changed or truncated.', { cause });

/** Throws if one of them is not a public key. */
export async function encrypterFor(recipients: readonly string[]) {
  const encrypter = new (await library()).Encrypter();
  for (const recipient of recipients) encrypter.addRecipient(recipient);
  return async (plain: AsyncIterable<Buffer>): Promise<AsyncIterable<Uint8Array>> =>
    encrypter.encrypt(Readable.toWeb(Readable.from(plain)) as ReadableStream<Uint8Array>);
}

/** The secret keys, in a file as `age-keygen` writes it. It is read at each use, so a key put back works at once. */
export class AgeKeys {
  readonly file: string;
  #last?: { identities: string; decrypter: Decrypter };

  constructor(keysDir: string) {
    this.file = join(keysDir, 'age.txt');
  }

  /** Adds a key and keeps the older ones. Resolves to its public half. */
  async generate(): Promise<string> {
    const { generateX25519Identity, identityToRecipient } = await library();
    const identity = await generateX25519Identity();
    const recipient = await identityToRecipient(identity);
    const added = `# created: ${new Date().toISOString()}\n# public key: ${recipient}\n${identity}\n`;
    await writeAtomically(
      this.file,
      `${(await readIfPresent(this.file))?.trimEnd() ?? ''}\n${added}`.trimStart(),
    );
    return recipient;
  }

  async recipients(): Promise<string[]> {
    const { identityToRecipient } = await library();
    return Promise.all((await this.#identities()).map((identity) => identityToRecipient(identity)));
  }

  /** Whether the file has the secret half of any of these. */
  async canOpen(recipients: readonly string[]): Promise<boolean> {
    return (await this.recipients()).some((ours) => recipients.includes(ours));
  }

  /** `head` is the start of an age file of this size, and `recipients` only serve to explain a missing key. */
  async unlock(head: Buffer, size: number, recipients: readonly string[]): Promise<AgePayload> {
    const [header] = /^age-encryption\.org\/v1\n.*?\n--- \S{43}\n/s.exec(head.toString('latin1')) ?? [];
    if (!header) throw damaged();
    const decrypter = await this.#decrypter();
    const fileKey = await decrypter
      .decryptHeader(head.subarray(0, header.length))
      .catch(async (cause: unknown) => {
        if (await this.canOpen(recipients)) throw damaged(cause);
        const detail = `The recording is encrypted to ${recipients.join(' and ')}, and age.txt has no secret key for that.`;
        throw new RecordingError('key_missing', detail, { cause: `not in ${this.file}` });
      });
    const start = header.length + NONCE;
    const key = hkdfSync('sha256', fileKey, head.subarray(header.length, start), 'payload', 32);
    return new AgePayload(Buffer.from(key), start, size - start);
  }

  /** Setting one up costs as much as opening a file. */
  async #decrypter(): Promise<Decrypter> {
    const identities = await this.#identities();
    if (this.#last?.identities === identities.join()) return this.#last.decrypter;
    const decrypter = new (await library()).Decrypter();
    for (const identity of identities.toReversed()) decrypter.addIdentity(identity);
    this.#last = { identities: identities.join(), decrypter };
    return decrypter;
  }

  async #identities(): Promise<string[]> {
    return (await readIfPresent(this.file))?.match(/AGE-SECRET-KEY-1[A-Z0-9]{58}/g) ?? [];
  }
}

/** The part of an age file after its header. The library cannot seek, so the chunks are opened here. */
class AgePayload {
  readonly plainSize: number;
  readonly #chunks: number;

  constructor(
    private readonly key: Buffer,
    private readonly offset: number,
    private readonly size: number,
  ) {
    this.#chunks = Math.ceil(size / ENCRYPTED_CHUNK);
    this.plainSize = size - TAG * this.#chunks;
    // A last chunk with no text would never be read, so its absence would pass.
    if (this.plainSize <= Math.max(0, this.#chunks - 1) * CHUNK) throw damaged();
  }

  /** The bytes of the file that hold this part of the plain text. */
  encryptedRange({ start, end }: ByteRange): ByteRange {
    const until = Math.min((Math.floor(end / CHUNK) + 1) * ENCRYPTED_CHUNK, this.size);
    return { start: this.offset + Math.floor(start / CHUNK) * ENCRYPTED_CHUNK, end: this.offset + until - 1 };
  }

  /** `encrypted` is the `encryptedRange` of `range`. Nothing is given out before its chunk is authenticated. */
  async *decrypt(encrypted: AsyncIterable<Buffer>, { start, end }: ByteRange): AsyncGenerator<Buffer> {
    let index = Math.floor(start / CHUNK);
    let rest: Buffer = Buffer.alloc(0);
    const sizeOfNext = () => Math.min(ENCRYPTED_CHUNK, this.size - index * ENCRYPTED_CHUNK);
    for await (const bytes of encrypted) {
      rest = rest.length > 0 ? Buffer.concat([rest, bytes]) : bytes;
      for (
        let size;
        index < this.#chunks && rest.length >= (size = sizeOfNext());
        rest = rest.subarray(size)
      ) {
        const at = index * CHUNK;
        yield this.#open(rest.subarray(0, size), index++).subarray(Math.max(0, start - at), end + 1 - at);
      }
    }
    if (index * CHUNK <= end) throw damaged();
  }

  #open(chunk: Buffer, index: number): Buffer {
    const nonce = Buffer.alloc(12);
    nonce.writeUInt32BE(index, 7);
    nonce[11] = Number(index === this.#chunks - 1);
    try {
      const decipher = createDecipheriv('chacha20-poly1305', this.key, nonce, { authTagLength: TAG });
      decipher.setAuthTag(chunk.subarray(-TAG));
      const plain = decipher.update(chunk.subarray(0, -TAG));
      decipher.final();
      return plain;
    } catch (cause) {
      throw damaged(cause);
    }
  }
}
