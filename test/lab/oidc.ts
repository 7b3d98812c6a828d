import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';
import { LOOPBACK, freePort } from './ports.js';

const CLIENT = { client_id: 'callreel', client_secret: 'client+secret:#1' };
const FORM = '<form method="post"><input name="login" aria-label="Login"><button>Continue</button></form>';

/** A real OpenID provider, which lets in whoever types a name. `groups` says which each has. */
export async function startProvider(appUrl: string, groups: Record<string, string[]>) {
  const port = await freePort();
  const url = `http://${LOOPBACK}:${port}`;
  const provider = new Provider(url, {
    clients: [{ ...CLIENT, redirect_uris: [`${appUrl}/auth/callback`] }],
    claims: { email: ['email', 'email_verified'], groups: ['groups'] },
    findAccount: (_context, sub: string) => ({
      accountId: sub,
      claims: () => ({ sub, email: `${sub}@example.com`, email_verified: true, groups: groups[sub] }),
    }),
    jwks: {
      keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })],
    },
    cookies: { keys: [crypto.randomUUID()] },
    // Its own pages fetch a font from the web.
    features: { devInteractions: { enabled: false } },
    pkce: { required: () => true },
    ttl: { AccessToken: 60, Grant: 60, IdToken: 60, Interaction: 60, Session: 60 },
  });
  const protocol = provider.callback();
  const server = createServer(async (request, response) => {
    if (!request.url.startsWith('/interaction/')) return protocol(request, response);
    if (request.method === 'GET') return response.setHeader('content-type', 'text/html').end(FORM);
    const accountId = new URLSearchParams(await text(request)).get('login');
    const grant = new provider.Grant({ accountId, clientId: CLIENT.client_id });
    grant.addOIDCScope('openid email profile groups');
    const result = { login: { accountId }, consent: { grantId: await grant.save() } };
    await provider.interactionFinished(request, response, result);
  });
  await once(server.listen(port, LOOPBACK), 'listening');
  return {
    url,
    settings: {
      OIDC_ISSUER: url,
      OIDC_CLIENT_ID: CLIENT.client_id,
      OIDC_CLIENT_SECRET: CLIENT.client_secret,
      PUBLIC_URL: appUrl,
    },
    close: () => server.close().closeAllConnections(),
  };
}
