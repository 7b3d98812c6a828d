import crypto, { type KeyObject } from 'node:crypto';
import { readFile, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { readIfPresent, writeAtomically } from '../lib/atomic-file.js';
import { sha256 } from '../lib/digest.js';

/** `signer` is an Ed25519 public key as DER, and both are in base64. */
export interface Signed {
  signer: string;
  signature: string;
}

/** What `openssl pkey -pubin -outform DER | sha256sum` begins with. */
export const keyIdOf = (signer: string) => sha256(Buffer.from(signer, 'base64')).slice(0, 16);

export const pemOf = (signer: string) => `-----BEGIN PUBLIC KEY-----\n${signer}\n-----END PUBLIC KEY-----\n`;

const signerOf = (publicKey: KeyObject) =>
  publicKey.export({ type: 'spki', format: 'der' }).toString('base64');

/** This host's key, which signs manifests and the audit log. */
export class SigningKey {
  #loaded?: { privateKey: KeyObject; signer: string };

  static async open(keysDir: string): Promise<SigningKey> {
    const key = new SigningKey(keysDir);
    await key.load();
    return key;
  }

  /** It cannot be used before `load` has succeeded. */
  constructor(private readonly keysDir: string) {}

  /** Makes one if there is none, and puts its public half among the trusted. */
  async load(): Promise<void> {
    const file = join(this.keysDir, 'signing.pem');
    if ((await readIfPresent(file)) === undefined) {
      const { privateKey } = crypto.generateKeyPairSync('ed25519');
      await writeAtomically(file, privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(), {
        keep: true,
      });
    }
    const privateKey = await parseKey(file, crypto.createPrivateKey);
    const signer = signerOf(crypto.createPublicKey(privateKey));
    const trusted = join(this.keysDir, 'trusted', `${keyIdOf(signer)}.pem`);
    if ((await readIfPresent(trusted)) === undefined) await writeAtomically(trusted, pemOf(signer));
    this.#loaded = { privateKey, signer };
  }

  get signer(): string {
    return this.#key.signer;
  }

  get #key() {
    if (!this.#loaded) throw new Error(`the signing key in ${this.keysDir} could not be loaded`);
    return this.#loaded;
  }

  sign(text: string): Signed {
    return {
      signer: this.signer,
      signature: crypto.sign(null, Buffer.from(text), this.#key.privateKey).toString('base64'),
    };
  }

  /** A secret for another purpose, which tells nothing of the key. */
  derive(purpose: string): Buffer {
    const der = this.#key.privateKey.export({ type: 'pkcs8', format: 'der' });
    return Buffer.from(crypto.hkdfSync('sha256', der, '', purpose, 32));
  }
}

/** The public keys in a folder. They are kept out of the database, since that is what they vouch for. */
export class Trust {
  static async load(keysDir: string): Promise<Trust> {
    const folder = join(keysDir, 'trusted');
    const names = (await readdir(folder).catch(() => [])).filter((name) => name.endsWith('.pem'));
    const keys = await Promise.all(names.map((name) => parseKey(join(folder, name), crypto.createPublicKey)));
    return new Trust(new Map(keys.map((key) => [signerOf(key), key])));
  }

  private constructor(private readonly keys: Map<string, KeyObject>) {}

  /** What is wrong with the signature, if anything. */
  faultOf(text: string, { signer, signature }: Signed): string | undefined {
    const key = this.keys.get(signer);
    if (!key) return `is signed by the key ${keyIdOf(signer)}, which is not among the trusted keys`;
    const holds = crypto.verify(null, Buffer.from(text), key, Buffer.from(signature, 'base64'));
    return holds ? undefined : 'was changed: its signature does not hold';
  }
}

async function parseKey(file: string, parse: (pem: string) => KeyObject): Promise<KeyObject> {
  const pem = await readFile(file, 'utf8');
  try {
    const key = parse(pem);
    if (key.asymmetricKeyType === 'ed25519') return key;
  } catch {
    // OpenSSL's own message names neither the file nor the format.
  }
  throw new Error(`${file} is not an Ed25519 key in PEM`);
}
