import type { Configuration } from 'openid-client';
import { codeOf, reasonOf } from '../lib/errors.js';
import type { OidcSettings } from '../settings/settings.js';

const TIMEOUT_SECONDS = 10;
const MOST_REASON = 400;

/** Loaded only where single sign-on is used. */
export const library = () => import('openid-client');

export const redirectUriOf = ({ publicUrl }: OidcSettings) => `${publicUrl}auth/callback`;

/** Reads the provider's metadata afresh, which also shows that it is up. */
export async function discover(
  { issuer, clientId, clientSecret }: OidcSettings,
  auth: 'ClientSecretBasic' | 'ClientSecretPost' = 'ClientSecretBasic',
): Promise<Configuration> {
  const oidc = await library();
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- The settings allow plain HTTP on loopback alone.
  const execute = issuer.startsWith('http:') ? [oidc.allowInsecureRequests] : [];
  const options = { execute, timeout: TIMEOUT_SECONDS };
  return oidc.discovery(new URL(issuer), clientId, undefined, oidc[auth](clientSecret), options);
}

/**
 * Makes a request to the token endpoint. Metadata does not say how one client must send its secret: some are held to
 * HTTP Basic, while Authentik does not undo Basic's percent-encoding. A refused client has not spent its code.
 */
export async function asClient<Result>(
  settings: OidcSettings,
  request: (provider: Configuration) => Promise<Result>,
): Promise<Result> {
  const provider = await discover(settings);
  const methods = provider.serverMetadata().token_endpoint_auth_methods_supported ?? [];
  const byPost = async () => request(await discover(settings, 'ClientSecretPost'));
  if (!methods.includes('client_secret_post')) return request(provider);
  if (!methods.includes('client_secret_basic')) return byPost();
  return request(provider).catch((error: unknown) => {
    if (!isClientRefused(error)) throw error;
    return byPost();
  });
}

interface OAuthError {
  error?: string;
  error_description?: string;
}

/** The provider's own error, which comes in a redirect, a body or a WWW-Authenticate header. */
export function oauthErrorOf(failure: unknown): OAuthError {
  const { cause } = failure as Error;
  const challenge = Array.isArray(cause) && (cause[0] as { parameters?: OAuthError } | undefined);
  return (challenge && challenge.parameters) || (failure as OAuthError);
}

/** Keycloak calls a wrong secret `unauthorized_client`, and so does Entra ID an unknown client. */
export const isClientRefused = (failure: unknown) =>
  (failure as { status?: number }).status === 401 ||
  (/^(invalid|unauthorized)_client$/.test(oauthErrorOf(failure).error ?? '') &&
    'status' in (failure as Error));

/** The issuer that the provider's metadata gave, if discovery failed because it is not the one asked for. */
export function otherIssuerOf(failure: unknown): string | undefined {
  const { attribute, body } = ((failure as Error).cause ?? {}) as {
    attribute?: string;
    body?: { issuer?: string };
  };
  return attribute === 'issuer' ? body?.issuer : undefined;
}

/** Why a request to the provider failed, as one line that holds no secret and no address of the server's network. */
export function providerReasonOf(failure: unknown, { clientSecret }: OidcSettings): string {
  const spellings = [clientSecret, encodeURIComponent(clientSecret)];
  return spellings
    .reduce((text, secret) => text.replaceAll(secret, '[secret]'), describe(failure))
    .slice(0, MOST_REASON)
    .replace(/[\s\p{C}]+/gu, ' ');
}

function describe(failure: unknown): string {
  const { error, error_description: description } = oauthErrorOf(failure);
  if (error) return `The provider said: ${error}${description ? `: ${description}` : ''}`;
  const { cause, status = cause instanceof Response ? cause.status : undefined } = failure as Error & {
    status?: number;
  };
  if (status === 200) return "The provider's answer is not JSON.";
  if (status) return `The provider answered with HTTP ${status}.`;
  const issuer = otherIssuerOf(failure);
  if (issuer) return `The provider calls itself ${issuer}, which is not CALLREEL_OIDC_ISSUER.`;
  const code = codeOf(failure);
  if (code === 'OAUTH_TIMEOUT') return `The provider did not answer within ${TIMEOUT_SECONDS} s.`;
  if (cause && code && !code.startsWith('OAUTH_')) return `The provider cannot be reached (${code}).`;
  // The library's own message names only the kind of fault.
  return `The provider's answer cannot be used: ${reasonOf(cause instanceof Error ? cause : failure)}`;
}
