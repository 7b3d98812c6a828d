import type { Configuration, IDToken } from 'openid-client';
import type { Log } from '../lib/log.js';
import type { OidcSettings } from '../settings/settings.js';
import { type Profile, isGoogle, readProfile } from './claims.js';
import { asClient, discover, library, oauthErrorOf, providerReasonOf, redirectUriOf } from './provider.js';
import { RolesFile } from './roles-file.js';

export interface Person {
  /** The issuer and the subject together say who this is. */
  issuer: string;
  subject: string;
  /** For people to read, as in `sso:ada@example.com`. Two people may have the same. */
  name: string;
  /** Only those that the roles file names, and at least one. */
  groups: string[];
}

export interface SignInRequest {
  /** The provider must ask who is there, though it remembers somebody. */
  fresh: boolean;
  withoutGroupsScope?: boolean;
}

/** No token's name has a colon. */
const PERSON = 'sso:';
const MOST_LOGGED_GROUPS = 50;

/** Its message is for whoever tried to sign in, and its cause for the log alone. */
export class SignInError extends Error {
  constructor(
    readonly code: 'sign_in_failed' | 'no_role' | 'roles_file_invalid',
    message: string,
    readonly about: { person?: Omit<Person, 'groups'>; cause?: unknown; retry?: SignInRequest } = {},
  ) {
    super(message, { cause: about.cause });
  }
}

/** The provider's side of signing in by OpenID Connect: it finds out who a person is. */
export class SingleSignOn {
  readonly roles: RolesFile;
  /** Anyone can begin a sign-in, so those at the same time share one request to the provider. */
  #discovery?: Promise<Configuration>;

  constructor(
    readonly settings: OidcSettings,
    private readonly log: Log,
  ) {
    this.roles = new RolesFile(settings.rolesFile, log);
  }

  /** The provider's sign-in page, and what the browser must keep until it is back. */
  async begin({ fresh, withoutGroupsScope }: SignInRequest): Promise<{ url: string; checks: string }> {
    const { settings } = this;
    const oidc = await library();
    const [state, verifier] = [oidc.randomState(), oidc.randomPKCECodeVerifier()];
    try {
      const provider = await (this.#discovery ??= discover(settings).finally(
        () => (this.#discovery = undefined),
      ));
      const asksForGroups =
        !withoutGroupsScope &&
        provider.serverMetadata().scopes_supported?.includes('groups') &&
        // Keycloak's roles come without it.
        !settings.groupsClaims.every((name) => /^(realm|resource)_access\./.test(name));
      const url = oidc.buildAuthorizationUrl(provider, {
        redirect_uri: redirectUriOf(settings),
        scope: `openid email profile${asksForGroups ? ' groups' : ''}`,
        state,
        code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
        // Google has no `login`.
        ...(fresh && { prompt: isGoogle(settings) ? 'select_account' : 'login' }),
      });
      const checks = [state, verifier, asksForGroups ? 'groups' : '', fresh ? 'fresh' : ''];
      return { url: url.href, checks: checks.join('.') };
    } catch (cause) {
      throw new SignInError('sign_in_failed', providerReasonOf(cause, settings), { cause });
    }
  }

  /** `query` is the callback's. Throws a SignInError unless the person has a role. */
  async finish(query: string, checks: string): Promise<Person> {
    const { settings } = this;
    const [expectedState, pkceCodeVerifier, askedForGroups, fresh] = checks.split('.');
    if (!expectedState || new URLSearchParams(query).get('state') !== expectedState)
      throw new SignInError(
        'sign_in_failed',
        'It took too long, or began in another tab or at another address. Try again.',
      );

    const oidc = await library();
    const url = new URL(`${redirectUriOf(settings)}?${query}`);
    const expected = { expectedState, pkceCodeVerifier, idTokenExpected: true };
    const { idToken, profile } = await asClient(settings, async (provider) => {
      const tokens = await oidc.authorizationCodeGrant(provider, url, expected);
      const idToken = tokens.claims() as IDToken;
      return { idToken, profile: await readProfile(provider, idToken, tokens.access_token, settings) };
    }).catch((cause: unknown) => {
      // Metadata lists the scopes of all clients, so only a refusal shows that this one lacks `groups`.
      const lacksScope = askedForGroups && oauthErrorOf(cause).error === 'invalid_scope';
      const retry = lacksScope ? { fresh: Boolean(fresh), withoutGroupsScope: true } : undefined;
      throw new SignInError('sign_in_failed', providerReasonOf(cause, settings), { cause, retry });
    });
    const name = PERSON + profile.name.slice(0, 150).replace(/\p{C}/gu, '');
    return this.#withRoles({ issuer: idToken.iss, subject: idToken.sub, name }, profile);
  }

  #withRoles(person: Omit<Person, 'groups'>, { groups: sent, gaps }: Profile): Person {
    const [roles, mistake] = [this.roles.current(), this.roles.mistake];
    if (mistake) {
      const message =
        'The roles file has a mistake, so nobody can sign in this way. "callreel doctor" names it.';
      throw new SignInError('roles_file_invalid', message, { person, cause: mistake });
    }
    const groups = [...new Set(sent)].filter((group) => roles.has(group));
    if (groups.length === 0) {
      const cause = `the provider sent the groups ${JSON.stringify(sent.slice(0, MOST_LOGGED_GROUPS))}`;
      throw new SignInError('no_role', gaps.join(' ') || 'Ask an admin for one.', { person, cause });
    }
    if (gaps.length > 0)
      this.log.warn({ name: person.name, reason: gaps.join(' ') }, 'a sign-in lacked some claims');
    return { ...person, groups };
  }
}
