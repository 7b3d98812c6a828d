import type { Configuration, IDToken } from 'openid-client';
import { z } from 'zod';
import type { OidcSettings } from '../settings/settings.js';
import { library, providerReasonOf } from './provider.js';

type Claims = Partial<Record<string, unknown>>;

export interface Profile {
  name: string;
  /** The values of every claim that the settings name. */
  groups: string[];
  /** Why there may be fewer groups than the person has, in sentences that they may read. */
  gaps: string[];
}

const memberGroups = z.object({ value: z.array(z.string()) });

/** `hd`, the domain of a Workspace account, is Google's own claim. */
export const isGoogle = ({ issuer, groupsClaims }: OidcSettings) =>
  new URL(issuer).hostname === 'accounts.google.com' || groupsClaims.includes('hd');

/** Entra ID's userinfo endpoint is part of Microsoft Graph, in each national cloud too. */
export function graphOf(provider: Configuration): string | undefined {
  const { msgraph_host: host, userinfo_endpoint: userinfo } = provider.serverMetadata();
  return host && userinfo ? new URL(userinfo).origin : undefined;
}

/** A name with dots is a path, as in `realm_access.roles`, unless a claim has that very name. */
const claimAt = (claims: Claims, name: string) =>
  claims[name] ??
  name.split('.').reduce<unknown>((parent, key) => (parent as Claims | undefined)?.[key], claims);

/**
 * Drops an email that the provider does not vouch for. Google verifies any address once, for a private account that
 * outlives the mailbox, so there it must also be Gmail's or a Workspace's.
 */
function trusted({ email, ...claims }: Claims, settings: OidcSettings): Claims {
  const isVerified = claims.email_verified === true || claims.email_verified === 'true';
  const isOwned = !isGoogle(settings) || Boolean(claims.hd) || String(email).endsWith('@gmail.com');
  return email && isVerified && isOwned ? { ...claims, email } : claims;
}

/** Reads the ID token, and asks the provider only for what that lacks. */
export async function readProfile(
  provider: Configuration,
  idToken: IDToken,
  accessToken: string,
  settings: OidcSettings,
): Promise<Profile> {
  const { groupsClaims } = settings;
  let claims = trusted(idToken, settings);
  const gaps: string[] = [];
  const missing = () => groupsClaims.filter((name) => claimAt(claims, name) == null);
  const orNote = (what: string) => (error: unknown) => {
    gaps.push(`${what} ${providerReasonOf(error, settings)}`);
    return {};
  };

  const graph = graphOf(provider);
  if (graph && missing().includes('groups') && claimAt(claims, '_claim_names.groups')) {
    const failed = 'Entra ID sends at most 200 groups, and Microsoft Graph did not list them.';
    claims = { ...claims, ...(await fetchGroups(provider, accessToken, graph).catch(orNote(failed))) };
  }
  const isComplete = missing().length === 0 && (claims.email ?? claims.preferred_username);
  if (!isComplete && provider.serverMetadata().userinfo_endpoint) {
    const userinfo = await (
      await library()
    )
      .fetchUserInfo(provider, accessToken, idToken.sub)
      .catch(orNote('The request for userinfo failed.'));
    claims = { ...trusted(userinfo, settings), ...claims };
  }

  const names = [claims.email, claims.preferred_username];
  return {
    name: names.find((each): each is string => typeof each === 'string' && each !== '') ?? idToken.sub,
    groups: groupsClaims.flatMap((name) => claimAt(claims, name)).filter((each) => typeof each === 'string'),
    gaps: [
      ...missing().map(
        (name) => `The provider sent no ${name === 'email' ? 'verified ' : ''}"${name}" claim.`,
      ),
      ...gaps,
    ],
  };
}

async function fetchGroups(provider: Configuration, accessToken: string, graph: string): Promise<Claims> {
  const response = await (
    await library()
  ).fetchProtectedResource(
    provider,
    accessToken,
    new URL('/v1.0/me/getMemberGroups', graph),
    'POST',
    JSON.stringify({ securityEnabledOnly: true }),
    new Headers({ 'content-type': 'application/json' }),
  );
  if (!response.ok) throw new Error('Microsoft Graph refused', { cause: response });
  return { groups: memberGroups.parse(await response.json()).value };
}
