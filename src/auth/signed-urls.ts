import { createHmac, timingSafeEqual } from 'node:crypto';
import { ADMIN } from './tokens.js';

const LINK_TOKEN = /^(\d{1,15})~([\w.:-]{1,3000})~([\w-]{43})$/;

/** It is signed too, because a cookie opens a flagged recording for an admin, and a link must not pass for one. */
type Carrier = 'link' | 'cookie';

/** A link token opens one call's MP3 for a while, in the name of the API token or the person that asked for it. */
export class SignedUrls {
  constructor(
    private readonly secret: () => Buffer,
    private readonly adminToken: string,
  ) {}

  issue(callId: string, name: string, expiresAt: number, via: Carrier): string {
    return `${expiresAt}~${name}~${this.#sign(callId, name, String(expiresAt), via)}`;
  }

  /** The `ref` of whoever asked for it, if the link token is good for this call now. */
  holderOf(linkToken: string, callId: string, via: Carrier): string | undefined {
    const [, expiresAt = '0', name = '', signature = ''] = LINK_TOKEN.exec(linkToken) ?? [];
    const isGood =
      Number(expiresAt) > Date.now() &&
      timingSafeEqual(Buffer.from(signature), Buffer.from(this.#sign(callId, name, expiresAt, via)));
    return isGood ? name : undefined;
  }

  #sign(callId: string, name: string, expiresAt: string, via: Carrier): string {
    // Any other name belongs to one token for good.
    const token = name === ADMIN.name ? ` ${this.adminToken}` : '';
    return createHmac('sha256', this.secret())
      .update(`${via === 'cookie' ? 'cookie ' : ''}${expiresAt} ${name} ${callId}${token}`)
      .digest('base64url');
  }
}
