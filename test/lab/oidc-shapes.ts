import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { type IncomingMessage, createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { LOOPBACK, freePort } from './ports.js';

type Claims = Record<string, unknown>;
type Answer = [status: number, body: object];

/** Both change under the percent-encoding of HTTP Basic. */
export const CLIENT = { id: 'call-reel.app', secret: 'Q8~s3cret_value+1' };

/** Where a provider's answers differ from the others'. */
export interface Shape {
  metadata?: Claims;
  /** How it takes the client's secret. `raw` is HTTP Basic that is not percent-decoded. */
  takes: ('basic' | 'raw' | 'post')[];
  prompts: string[];
  wrongSecret: Answer;
  readsCodeFirst?: true;
}

export const SHAPES = {
  entra: {
    metadata: { msgraph_host: 'graph.microsoft.com' },
    takes: ['basic', 'post'],
    prompts: ['login', 'select_account'],
    wrongSecret: [
      401,
      {
        error: 'invalid_client',
        error_description: 'AADSTS7000215: Invalid client secret provided.\r\nTrace ID: 1',
      },
    ],
    readsCodeFirst: true,
  },
  google: {
    takes: ['raw', 'post'],
    prompts: ['select_account'],
    wrongSecret: [401, { error: 'invalid_client', error_description: 'Unauthorized' }],
  },
  keycloak: {
    // The realm has this scope, and the client does not.
    metadata: { scopes_supported: ['openid', 'email', 'profile', 'roles', 'groups'] },
    takes: ['basic', 'post'],
    prompts: ['login'],
    wrongSecret: [
      401,
      { error: 'unauthorized_client', error_description: 'Invalid client or Invalid client credentials' },
    ],
  },
  authentik: { takes: ['raw', 'post'], prompts: ['login'], wrongSecret: [400, { error: 'invalid_client' }] },
} satisfies Record<string, Shape>;

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });

function jwt(claims: Claims): string {
  const signed = [{ alg: 'RS256' }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`;
}

/** Answers as one provider does, and signs in at once whoever `next` describes. */
export class ImitatedProvider {
  /** Userinfo is down, and Graph refuses, unless they are given. */
  next: { idToken?: Claims; userinfo?: Claims; graph?: string[]; error?: Record<string, string> } = {};
  readonly requests: URL[] = [];
  readonly #codes = new Set<string>();
  readonly #server = createServer(async (request, response) => {
    const url = new URL(request.url, this.url);
    this.requests.push(url);
    if (url.pathname === '/authorize')
      return response.writeHead(302, { location: this.#authorize(url.searchParams) }).end();
    const [status, body] = await this.#answer(url.pathname, request);
    response
      .writeHead(status, { 'content-type': 'application/json', connection: 'close' })
      .end(JSON.stringify(body));
  });

  static async start(shape: Shape, issuerPath = ''): Promise<ImitatedProvider> {
    const url = `http://${LOOPBACK}:${await freePort()}`;
    return new ImitatedProvider(shape, url, url + issuerPath).listen();
  }

  private constructor(
    public shape: Shape,
    readonly url: string,
    readonly issuer: string,
  ) {}

  get settings() {
    return { OIDC_ISSUER: this.issuer, OIDC_CLIENT_ID: CLIENT.id, OIDC_CLIENT_SECRET: CLIENT.secret };
  }

  async listen(): Promise<this> {
    await once(this.#server.listen(Number(new URL(this.url).port), LOOPBACK), 'listening');
    return this;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  #authorize(query: URLSearchParams): string {
    const code = randomUUID();
    this.#codes.add(code);
    const answer = query.get('scope').includes('groups')
      ? { error: 'invalid_scope', error_description: `Invalid scopes: ${query.get('scope')}` }
      : query.has('prompt') && !this.shape.prompts.includes(query.get('prompt'))
        ? { error: 'invalid_request' }
        : (this.next.error ?? { code });
    return `${query.get('redirect_uri')}?${new URLSearchParams({ ...answer, state: query.get('state') })}`;
  }

  async #answer(path: string, request: IncomingMessage): Promise<Answer> {
    const { userinfo, graph } = this.next;
    const [body, { authorization }] = [await text(request), request.headers];
    if (path === '/token') return this.#token(new URLSearchParams(body), authorization);
    if (path.endsWith('/.well-known/openid-configuration'))
      return [
        200,
        {
          issuer: this.issuer,
          authorization_endpoint: `${this.url}/authorize`,
          token_endpoint: `${this.url}/token`,
          userinfo_endpoint: `${this.url}/oidc/userinfo`,
          scopes_supported: ['openid', 'email', 'profile'],
          token_endpoint_auth_methods_supported: ['client_secret_post', 'client_secret_basic'],
          ...this.shape.metadata,
        },
      ];
    if (authorization !== 'Bearer access') return [401, {}];
    if (path === '/oidc/userinfo') return userinfo ? [200, { sub: 'subject-1', ...userinfo }] : [503, {}];
    if (path !== '/v1.0/me/getMemberGroups' || !body.includes('securityEnabledOnly')) return [404, {}];
    return graph ? [200, { value: graph }] : [403, { error: { code: 'Authorization_RequestDenied' } }];
  }

  #token(form: URLSearchParams, authorization = ''): Answer {
    const raw = atob(authorization.slice('Basic '.length));
    const sent = {
      raw,
      basic: decodeURIComponent(raw),
      post: `${form.get('client_id')}:${form.get('client_secret')}`,
    };
    const isClient = this.shape.takes.some((way) => sent[way] === `${CLIENT.id}:${CLIENT.secret}`);
    const isCodeWrong = form.has('code') && !this.#codes.has(form.get('code'));
    if (isCodeWrong && (isClient || this.shape.readsCodeFirst)) return [400, { error: 'invalid_grant' }];
    if (!isClient) return this.shape.wrongSecret;
    const tokens = { access_token: 'access', token_type: 'Bearer' };
    if (!this.#codes.delete(form.get('code'))) return [200, tokens];
    const iat = Math.floor(Date.now() / 1000);
    const claims = {
      iss: this.issuer,
      aud: CLIENT.id,
      sub: 'subject-1',
      iat,
      exp: iat + 600,
      ...this.next.idToken,
    };
    return [200, { ...tokens, id_token: jwt(claims) }];
  }
}
