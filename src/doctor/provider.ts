import type { Configuration } from 'openid-client';
import { graphOf } from '../auth/claims.js';
import {
  asClient,
  discover,
  isClientRefused,
  library,
  oauthErrorOf,
  otherIssuerOf,
  providerReasonOf,
  redirectUriOf,
} from '../auth/provider.js';
import type { OidcSettings } from '../settings/settings.js';
import { type Verdict, fault, ok, unchecked } from './finding.js';

const ONE_TENANT = "Put your own tenant's ID in CALLREEL_OIDC_ISSUER.";

export async function checkProvider(settings: OidcSettings): Promise<Verdict> {
  try {
    const { issuer } = (await discover(settings)).serverMetadata();
    return issuer.includes('{tenantid}')
      ? fault(
          `${settings.issuer} stands for every tenant, and each can give its own people roles`,
          ONE_TENANT,
        )
      : ok(`${issuer} answers`);
  } catch (error) {
    const issuer = otherIssuerOf(error);
    return fault(
      providerReasonOf(error, settings),
      issuer
        ? `If that is your provider, set CALLREEL_OIDC_ISSUER=${issuer}`
        : `See that this host can fetch ${settings.issuer.replace(/\/$/, '')}/.well-known/openid-configuration. ` +
            'For a private certificate authority, set NODE_EXTRA_CA_CERTS.',
    );
  }
}

export async function checkClient(settings: OidcSettings): Promise<Verdict> {
  const failureWith = (clientSecret: string) =>
    asClient({ ...settings, clientSecret }, (provider) => authenticate(provider, settings)).catch(
      (error: unknown) => error,
    );
  const accepted = ok(`the provider accepts the client ${settings.clientId} and its secret`);
  const failure = await failureWith(settings.clientSecret);
  if (!failure) return accepted;
  const reason = providerReasonOf(failure, settings);
  if (isClientRefused(failure))
    return fault(
      `the client is refused. ${reason}`,
      'Check CALLREEL_OIDC_CLIENT_ID, that CALLREEL_OIDC_CLIENT_SECRET is the value of a secret that has not expired, ' +
        `and that the client has the redirect URI ${redirectUriOf(settings)}`,
    );
  // A refused code vouches for the secret only if the provider looks at the secret first.
  const control = oauthErrorOf(failure).error === 'invalid_grant' && (await failureWith('callreel-doctor'));
  return control && isClientRefused(control)
    ? accepted
    : unchecked(
        `the answer does not show whether the client's secret is right. ${reason}`,
        'Sign in once to find out.',
      );
}

/** Offers a code that was never issued. Entra ID would look at that first, but gives any client a token of its own. */
async function authenticate(provider: Configuration, settings: OidcSettings): Promise<void> {
  const [oidc, graph] = [await library(), graphOf(provider)];
  if (graph) await oidc.clientCredentialsGrant(provider, { scope: `${graph}/.default` });
  else
    await oidc.genericGrantRequest(provider, 'authorization_code', {
      code: 'callreel-doctor',
      code_verifier: oidc.randomPKCECodeVerifier(),
      redirect_uri: redirectUriOf(settings),
    });
}
