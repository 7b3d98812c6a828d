import type { Configuration } from 'openid-client';
import type { Log } from '../lib/log.js';
import { RolesFile } from './roles-file.js';
import type { OidcSettings } from '../settings/settings.js';

export interface Person {
  /** The issuer and the subject together say who this is. */
  issuer: string;
  subject: string;
  /** For people to read, as in `sso:ada@example.com`. Two people may have the same. */
  name: string;
  /** Only those that the roles file names. */
  groups: string[];
}

const TIMEOUT_SECONDS = 10;
/** No token's name has a colon. */
export const PERSON = 'sso:';

/** Loaded only where single sign-on is used. */
const library = () => import('openid-client');

export const isPerson = (refOrToken: string) => refOrToken.startsWith(PERSON);

/** The provider's side of signing in by OpenID Connect: it finds out who a person is. */
export class SingleSignOn {
  readonly roles: RolesFile;
  #provider?: Promise<Configuration>;

  constructor(
    readonly settings: OidcSettings,
    log: Log,
  ) {
    this.roles = new RolesFile(settings.rolesFile, log);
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

  /** `query` is the callback's. */
  async finish(query: string, checks: string): Promise<Person> {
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

    const names = [claims.email_verified === true && claims.email, claims.preferred_username, claims.sub];
    const name = PERSON + String(names.find((each) => typeof each === 'string' && each)).slice(0, 150);
    const groups = [...this.roles.current().keys()].filter((group) =>
      [claims[groupsClaim]].flat().includes(group),
    );
    return { issuer: String(claims.iss), subject: String(claims.sub), name, groups };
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
