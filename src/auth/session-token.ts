import { createCipheriv, createDecipheriv, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { SigningKey } from '../audit/signing-key.js';
import { PERSON, type Person, type SingleSignOn } from './sign-in.js';
import type { Identity } from './visibility.js';

type Session = [name: string, expiresAt: number, ...groups: string[]];

const SESSION_MS = 8 * 3_600_000;
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

/** A session is a signed bearer token that names the person and their groups. What those grant is looked up at each request. */
export class SessionTokens {
  constructor(
    private readonly singleSignOn: SingleSignOn,
    private readonly key: SigningKey,
  ) {}

  get #secret(): Buffer {
    return this.key.derive(
      `sessions ${this.singleSignOn.settings.issuer} ${this.singleSignOn.settings.clientId}`,
    );
  }

  get #refKey(): Buffer {
    return this.key.derive(
      `session refs ${this.singleSignOn.settings.issuer} ${this.singleSignOn.settings.clientId}`,
    );
  }

  create({ name, groups }: Person): string {
    const ref = this.#encrypt([name, Date.now() + SESSION_MS, ...groups]);
    return `${ref}.${this.#sign(ref)}`;
  }

  identify(token: string): Identity | undefined {
    const [, ref = '', signature] = /^(.+)\.([\w-]{43})$/.exec(token) ?? [];
    return signature && timingSafeEqual(Buffer.from(signature), Buffer.from(this.#sign(ref)))
      ? this.named(ref)
      : undefined;
  }

  named(ref: string): Identity | undefined {
    const [name = '', expiresAt = 0, ...groups] = this.#decrypt(ref) ?? [];
    const grants = groups.flatMap((group) => this.singleSignOn.roles.current().get(group) ?? []);
    return expiresAt > Date.now() && grants.length > 0 ? { name, ref, grants } : undefined;
  }

  /** A signed link carries the ref, and must not tell its receiver who made it. */
  #encrypt(session: Session): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#refKey, nonce);
    const text = Buffer.concat([cipher.update(JSON.stringify(session)), cipher.final()]);
    return PERSON + Buffer.concat([nonce, text, cipher.getAuthTag()]).toString('base64url');
  }

  #decrypt(ref: string): Session | undefined {
    const bytes = Buffer.from(ref.slice(PERSON.length), 'base64url');
    try {
      const cipher = createDecipheriv('aes-256-gcm', this.#refKey, bytes.subarray(0, NONCE_BYTES));
      cipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      const text = Buffer.concat([cipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), cipher.final()]);
      return JSON.parse(text.toString()) as Session;
    } catch {
      // It is from before a change of provider.
      return undefined;
    }
  }

  #sign(ref: string): string {
    return createHmac('sha256', this.#secret).update(ref).digest('base64url');
  }
}
