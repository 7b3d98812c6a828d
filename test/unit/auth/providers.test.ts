import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { SignInError, SingleSignOn } from '../../../src/auth/sign-in.js';
import { checkClient, checkProvider } from '../../../src/doctor/provider.js';
import { serveFields } from '../../../src/settings/fields.js';
import { CLIENT, ImitatedProvider, SHAPES, type Shape } from '../../lab/oidc-shapes.js';
import { tempFolders } from '../../store/fixtures.js';

const GROUP_ID = 'fee2c45b-0000-4a64-b130-f4eb9e75525e';
const SECTIONS = ['leads', GROUP_ID, 'example.com', 'ada@example.com'];
const ADA = { email: 'ada@example.com', email_verified: true };

const folder = tempFolders();
const manual = readFileSync('docs/access.md', 'utf8');
let provider: ImitatedProvider;
afterEach(() => provider.close());

/** The settings of the manual's recipe with this heading. */
function recipe(heading: string) {
  const section = manual.split(`\n### ${heading}\n`)[1].split('\n#')[0];
  const valueOf = (name: string) => new RegExp(`^CALLREEL_OIDC_${name}=(.+)`, 'm').exec(section)[1];
  return { path: new URL(valueOf('ISSUER')).pathname.replace(/\/$/, ''), claim: valueOf('GROUPS_CLAIM') };
}

async function setUp(
  shape: Shape,
  { path, claim }: { path?: string; claim?: string } = {},
  clientSecret = CLIENT.secret,
) {
  provider = await ImitatedProvider.start(shape, path);
  const settings = {
    issuer: provider.issuer,
    clientId: CLIENT.id,
    clientSecret,
    groupsClaims: serveFields.oidcGroupsClaim.parse(claim),
    publicUrl: `${provider.url}/callreel/`,
    rolesFile: join(folder(), 'roles'),
  };
  writeFileSync(settings.rolesFile, SECTIONS.map((name) => `[${name}]\nscopes = read\n`).join(''));
  const log = { debug: jest.fn(), info: jest.fn(), warn: jest.fn(), error: jest.fn() };
  const singleSignOn = new SingleSignOn(settings, log);
  /** The person, or why not. */
  async function signIn(next: ImitatedProvider['next'], fresh = false) {
    provider.next = next;
    const { url, checks } = await singleSignOn.begin({ fresh });
    const { headers } = await fetch(url, { redirect: 'manual' });
    return singleSignOn.finish(headers.get('location').split('?')[1], checks).catch((error: SignInError) => {
      expect(error).toBeInstanceOf(SignInError);
      return `${error.code}: ${error.message}`;
    });
  }
  return { settings, log, signIn };
}

const asked = (path: string) => provider.requests.filter(({ pathname }) => pathname === path);

describe('Entra ID', () => {
  const user = { preferred_username: 'ada@corp.example', email: 'boss@example.com' };
  const overage = { ...user, _claim_names: { groups: 'src1' } };

  test('app roles need no userinfo, and an email that nobody verified is not the name', async () => {
    const { signIn } = await setUp(SHAPES.entra, recipe('Entra ID'));
    expect(await signIn({ idToken: { ...overage, roles: ['other', 'leads'] } }, true)).toEqual({
      issuer: `${provider.url}/TENANT_ID/v2.0`,
      subject: 'subject-1',
      name: 'sso:ada@corp.example',
      groups: ['leads'],
    });
    expect(asked('/oidc/userinfo')).toEqual([]);
    expect(asked('/authorize')[0].searchParams.get('prompt')).toBe('login');
    expect(await signIn({ idToken: user, userinfo: {} })).toBe(
      'no_role: The provider sent no "roles" claim.',
    );
  });

  test('over 200 groups come from Microsoft Graph', async () => {
    const { signIn } = await setUp(SHAPES.entra);
    const graph = [...Array.from({ length: 2000 }, () => crypto.randomUUID()), GROUP_ID];
    expect(await signIn({ idToken: overage, graph })).toMatchObject({ groups: [GROUP_ID] });
    expect(await signIn({ idToken: overage, userinfo: {} })).toMatch(/^no_role: .* 200 groups, .* HTTP 403/);
  });

  test('a claim that is missing while userinfo is down is logged, and the other still counts', async () => {
    const { signIn, log } = await setUp(SHAPES.entra, { claim: 'roles, groups' });
    expect(await signIn({ idToken: { ...user, roles: ['leads'] } })).toMatchObject({ groups: ['leads'] });
    expect(log.warn.mock.calls).toMatchObject([
      [{ reason: expect.stringMatching(/no "groups" claim.*HTTP 503/) }, expect.anything()],
    ]);
  });
});

test('Google Workspace: a domain and an address give roles, but not to a private account with that address', async () => {
  const { signIn } = await setUp(SHAPES.google, recipe('Google Workspace'));
  expect(await signIn({ idToken: { ...ADA, hd: 'example.com' } }, true)).toMatchObject({
    name: 'sso:ada@example.com',
    groups: ['example.com', 'ada@example.com'],
  });
  expect(asked('/authorize')[0].searchParams.get('prompt')).toBe('select_account');
  expect(await signIn({ idToken: ADA, userinfo: ADA })).toBe(
    'no_role: The provider sent no "hd" claim. The provider sent no verified "email" claim.',
  );
  const stranger = { ...ADA, email: 'eve@other.example', hd: 'other.example' };
  expect(await signIn({ idToken: stranger })).toBe('no_role: Ask an admin for one.');
});

test("Keycloak: realm roles are found, with no request for the realm's groups scope", async () => {
  const { signIn } = await setUp(SHAPES.keycloak, recipe('Keycloak'));
  const idToken = { ...ADA, realm_access: { roles: ['offline_access', 'leads'] } };
  expect(await signIn({ idToken })).toMatchObject({ groups: ['leads'] });
  expect(asked('/authorize')[0].searchParams.has('prompt')).toBe(false);
  expect(await signIn({ idToken: ADA, userinfo: ADA })).toMatch(/^no_role: .*"realm_access.roles"/);
});

test.each<[string, Shape]>([
  ['Authentik', SHAPES.authentik],
  ['a provider that holds the client to HTTP Basic', { ...SHAPES.authentik, takes: ['basic'] }],
])('%s gets the secret in a way that it takes', async (_name, shape) => {
  const { signIn } = await setUp(shape);
  const idToken = { ...ADA, email_verified: false, preferred_username: 'ada', groups: ['leads'] };
  expect(await signIn({ idToken })).toMatchObject({ name: 'sso:ada', groups: ['leads'] });
});

test('a claim whose name has dots is found, in userinfo too', async () => {
  const claim = 'https://example.com/groups';
  const { signIn } = await setUp(SHAPES.authentik, { claim });
  expect(await signIn({ userinfo: { [claim]: 'leads' } })).toMatchObject({
    name: 'sso:subject-1',
    groups: ['leads'],
  });
});

test('an email gives a role only if it is the one that was verified', async () => {
  const { signIn } = await setUp(SHAPES.authentik, { claim: 'email' });
  const { email } = ADA;
  expect(await signIn({ idToken: { email }, userinfo: ADA })).toMatchObject({ groups: [email] });
  for (const next of [
    { idToken: { email }, userinfo: { email } },
    { idToken: { email, email_verified: 'false' }, userinfo: {} },
    { idToken: { email }, userinfo: { ...ADA, email: 'eve@example.com' } },
    { idToken: { email_verified: true }, userinfo: { email } },
  ])
    expect(await signIn(next)).toMatch(/^no_role/);
});

test("a failure gives the provider's reason on one line, without the secret", async () => {
  const { signIn } = await setUp(SHAPES.entra, {}, 'wrong+secret');
  expect(await signIn({})).toBe(
    'sign_in_failed: The provider said: invalid_client: AADSTS7000215: Invalid client secret provided. Trace ID: 1',
  );
  provider.shape = {
    ...SHAPES.entra,
    wrongSecret: [400, { error: 'x', error_description: `wrong+secret ${'😀'.repeat(999)}` }],
  };
  const reason = (await signIn({})) as string;
  expect(reason).toMatch(/^sign_in_failed: The provider said: x: \[secret\] 😀/);
  expect(encodeURIComponent(reason).length).toBeLessThan(4000);
});

test('an ID token that is not for this client, or is out of date, is refused by the name of its claim', async () => {
  const { signIn } = await setUp(SHAPES.authentik);
  expect(await signIn({ idToken: { groups: ['leads'], aud: 'other' } })).toMatch(/^sign_in_failed: .*"aud"/);
  expect(await signIn({ idToken: { groups: ['leads'], exp: 1 } })).toMatch(/^sign_in_failed: .*"exp"/);
});

describe('the doctor', () => {
  test.each(Object.entries(SHAPES))('tells a right secret from a wrong one at %s', async (_name, shape) => {
    const { settings } = await setUp(shape);
    expect(await checkProvider(settings)).toMatchObject({ status: 'ok' });
    expect(await checkClient(settings)).toMatchObject({ status: 'ok' });
    expect(await checkClient({ ...settings, clientSecret: 'stale' })).toMatchObject({
      status: 'fault',
      message: expect.stringMatching(/The provider said: \w+_client/),
      remedy: expect.stringContaining('CALLREEL_OIDC_CLIENT_SECRET'),
    });
  });

  test('does not vouch for a secret that the provider never looked at', async () => {
    const { settings } = await setUp({ ...SHAPES.keycloak, readsCodeFirst: true }, {}, 'stale');
    expect(await checkClient(settings)).toMatchObject({ status: 'unchecked' });
  });

  test("finds a wrong issuer, every tenant's issuer, and a provider that is down", async () => {
    const { settings } = await setUp(SHAPES.authentik, { path: '/application/o/callreel/' });
    expect(await checkProvider({ ...settings, issuer: provider.issuer.slice(0, -1) })).toMatchObject({
      status: 'fault',
      remedy: `If that is your provider, set CALLREEL_OIDC_ISSUER=${provider.issuer}`,
    });
    provider.shape = { ...SHAPES.entra, metadata: { issuer: `${provider.url}/{tenantid}/v2.0` } };
    const common = `${provider.url}/common/v2.0/.well-known/openid-configuration`;
    expect((await checkProvider({ ...settings, issuer: common })).message).toContain('every tenant');
    provider.close();
    expect(await checkProvider(settings)).toMatchObject({
      status: 'fault',
      message: 'The provider cannot be reached (ECONNREFUSED).',
    });
  });
});
