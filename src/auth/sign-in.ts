import { createCipheriv, createDecipheriv, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Configuration } from 'openid-client';
import type { SigningKey } from '../audit/signing-key.js';
import type { Log } from '../lib/log.js';
import { RolesFile } from './roles-file.js';
import type { Identity } from './visibility.js';
import type { OidcSettings } from '../settings/settings.js';

type Session = [name: string, expiresAt: number, ...groups: string[]];

const SESSION_MS = 8 * 3_600_000;
const TIMEOUT_SECONDS = 10;
const [NONCE_BYTES, TAG_BYTES] = [12, 16];
/** No token's name has a colon. */
const PERSON = 'sso:';

/** Loaded only where single sign-on is used. */
const library = () => import('openid-client');

export const isPerson = (refOrToken: string) => refOrToken.startsWith(PERSON);

/**
 * Sign-in by OpenID Connect. A session is a signed bearer token that names the person and their groups, so it needs no
 * database and works on every `serve` with the same signing key. What the groups grant is looked up at each request.
 */
export class SingleSignOn {
  readonly #roles: RolesFile;
  #provider?: Promise<Configuration>;

  constructor(
    readonly settings: OidcSettings,
    private readonly key: SigningKey,
    log: Log,
  ) {
    this.#roles = new RolesFile(settings.rolesFile, log);
  }

  get #secret(): Buffer {
    return this.key.derive(`sessions ${this.settings.issuer} ${this.settings.clientId}`);
  }

  get #refKey(): Buffer {
    return this.key.derive(`session refs ${this.settings.issuer} ${this.settings.clientId}`);
  }

  /** The provider's sign-in page, and what the browser must keep until it is back. */
  async begin(): Promise<{ url: string; checks: string }> {
    const [oidc, provider] = [await library(), await this.#discover()];
    const [state, verifier] = [oidc.randomState(), oidc.randomPKCECodeVerifier()];
    const hasGroupsScope = provider.serverMetadata().scopes_supported?.includes('groups');
    const url = oidc.buildAuthorizationUrl(provider, {
      redirect_uri: this.#callback(),
      scope: `openid email profile${hasGroupsScope ? ' groups' : ''}`,
      state,
      code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    return { url: url.href, checks: `${state}.${verifier}` };
  }

  /** `query` is the callback's. There is no token if none of the person's groups has a role. */
  async finish(query: string, checks: string): Promise<{ name: string; groups: string[]; token?: string }> {
    const [oidc, provider] = [await library(), await this.#discover()];
    const [expectedState = '', pkceCodeVerifier] = checks.split('.');
    const expected = { expectedState, pkceCodeVerifier, idTokenExpected: true };
    const tokens = await oidc.authorizationCodeGrant(
      provider,
      new URL(`${this.#callback()}?${query}`),
      expected,
    );
    const { groupsClaim } = this.settings;
    let claims: Record<string, unknown> = tokens.claims() ?? {};
    // Many providers keep these out of the ID token.
    if (!(groupsClaim in claims && 'email' in claims) && provider.serverMetadata().userinfo_endpoint)
      claims = {
        ...(await oidc.fetchUserInfo(provider, tokens.access_token, String(claims.sub))),
        ...claims,
      };

    const names = [claims.email_verified !== false && claims.email, claims.preferred_username, claims.sub];
    const name = PERSON + String(names.find((each) => typeof each === 'string' && each)).slice(0, 150);
    const groups = [...this.#roles.current().keys()].filter((group) =>
      [claims[groupsClaim]].flat().includes(group),
    );
    const ref = this.#encrypt([name, Date.now() + SESSION_MS, ...groups]);
    return { name, groups, token: groups.length > 0 ? `${ref}.${this.#sign(ref)}` : undefined };
  }

  identify(token: string): Identity | undefined {
    const [, ref = '', signature] = /^(.+)\.([\w-]{43})$/.exec(token) ?? [];
    return signature && timingSafeEqual(Buffer.from(signature), Buffer.from(this.#sign(ref)))
      ? this.named(ref)
      : undefined;
  }

  named(ref: string): Identity | undefined {
    const [name = '', expiresAt = 0, ...groups] = this.#decrypt(ref) ?? [];
    const grants = groups.flatMap((group) => this.#roles.current().get(group) ?? []);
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

  #callback(): string {
    return `${this.settings.publicUrl}auth/callback`;
  }

  /** On first use, so that `serve` starts while the provider is down. */
  #discover(): Promise<Configuration> {
    const { issuer, clientId, clientSecret } = this.settings;
    this.#provider ??= library().then((oidc) => {
      // eslint-disable-next-line @typescript-eslint/no-deprecated -- The settings allow plain HTTP on loopback alone.
      const execute = issuer.startsWith('http:') ? [oidc.allowInsecureRequests] : [];
      const options = { execute, timeout: TIMEOUT_SECONDS };
      return oidc.discovery(
        new URL(issuer),
        clientId,
        undefined,
        oidc.ClientSecretBasic(clientSecret),
        options,
      );
    });
    this.#provider.catch(() => (this.#provider = undefined));
    return this.#provider;
  }
}
