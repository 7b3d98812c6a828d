import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { InspectedInstallation } from '../compliance/installation.js';
import { ImitatedProvider, SHAPES } from '../lab/oidc-shapes.js';
import { startProvider } from '../lab/oidc.js';
import { until } from '../lab/wait.js';
import { tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { button, useChromium } from './visit.js';

const ROLES = '[leads]\nscopes = read, listen\n';
const LEAD = { idToken: { preferred_username: 'ada', groups: ['leads'] } };

const visit = useChromium();
const folder = tempFolders();
const rolesFile = join(folder(), 'roles');
let installation: InspectedInstallation, provider: ImitatedProvider, call: SpooledCall;

beforeAll(async () => {
  writeFileSync(rolesFile, ROLES);
  provider = await ImitatedProvider.start(SHAPES.keycloak);
  installation = await InspectedInstallation.embedded(folder(), {
    ROLES_FILE: rolesFile,
    ...provider.settings,
  });
  installation.settings.PUBLIC_URL = installation.url;
  call = new SpooledCall(installation.spool, 'Linked caller', '+442079460000').talk(1000).hangUp();
  await installation.restart(call);
});
afterAll(async () => {
  await Process.killAll();
  provider?.close();
});

const signedOut = (use: (page: Page) => Promise<void>, providerUrl = provider.url) =>
  visit({ url: installation.url, token: 'no token', provider: providerUrl }, null, use);

function signOn(page: Page, next: ImitatedProvider['next']) {
  provider.next = next;
  return page.getByRole('link', { name: /single sign-on/ }).click();
}

const says = (page: Page, text: string) => page.getByRole('alert').getByText(text).waitFor();
const refusals = async () => (await installation.json('/v1/audit?action=refuse')).items;

test("the provider's reason is shown as text, logged and audited, and a link to a call survives it", () =>
  signedOut(async (page) => {
    await page.goto(`${installation.url}/#/calls/${call.id}`);
    await signOn(page, {
      error: { error: 'access_denied', error_description: '<b>Zoë</b>; 100% 4111111111111111' },
    });
    await says(page, 'Single sign-on failed. The provider said: access_denied: <b>Zoë</b>; 100%');
    await installation.service.logs('access_denied: <b>Zoë</b>');
    expect(await refusals()).toMatchObject([
      {
        actor: 'anonymous',
        detail: { code: 'sign_in_failed', reason: 'The provider said: access_denied: <b>Zoë</b>; 100% #' },
      },
    ]);

    await signOn(page, LEAD);
    await page.getByText('Linked caller').first().waitFor();
    expect(page.url()).toBe(`${installation.url}/#/calls/${call.id}`);
  }));

test('a groups scope that the client lacks is dropped, and the provider is still told to ask who is there', () =>
  signedOut(async (page) => {
    [provider.next, provider.requests.length] = [LEAD, 0];
    await page.goto(`${installation.url}/auth/sign-in?fresh=true`);
    await page.getByText('sso:ada').waitFor();
    const asked = provider.requests.filter(({ pathname }) => pathname === '/authorize');
    expect(asked.map(({ searchParams }) => Object.fromEntries(searchParams))).toMatchObject([
      { scope: 'openid email profile groups', prompt: 'login' },
      { scope: 'openid email profile', prompt: 'login' },
    ]);
  }));

test('a missing claim is named, and the person is audited by their subject', () =>
  signedOut(async (page) => {
    await signOn(page, {
      idToken: { sub: 'subject-2', preferred_username: 'guest' },
      userinfo: { sub: 'subject-2' },
    });
    await says(page, 'None of your groups has a role in callreel. The provider sent no "groups" claim.');
    await installation.service.logs('no \\"groups\\" claim');
    expect(await refusals()).toContainEqual(
      expect.objectContaining({
        actor: 'sso:guest',
        detail: expect.objectContaining({ code: 'no_role', subject: 'subject-2' }),
      }),
    );
  }));

test('a provider that has gone down gives the sign-in page with the reason', () =>
  signedOut(async (page) => {
    provider.close();
    try {
      await signOn(page, LEAD);
      await says(page, 'The provider cannot be reached (ECONNREFUSED).');
    } finally {
      await provider.listen();
    }
  }));

test('a database that takes no audit entry gives the sign-in page, and no session', () =>
  signedOut(async (page) => {
    await installation.sql(
      "CREATE TRIGGER full BEFORE INSERT ON audit BEGIN SELECT RAISE(FAIL, 'full'); END",
    );
    try {
      await signOn(page, LEAD);
      await says(page, 'Single sign-on failed. The store is not available.');
    } finally {
      await installation.sql('DROP TRIGGER full');
    }
  }));

test('a typo in the roles file is reported as that', () =>
  signedOut(async (page) => {
    writeFileSync(rolesFile, ROLES.replace('scopes', 'scope'));
    try {
      // The file is read at most once a second.
      await until(
        'the typo to be seen',
        async () => {
          provider.next = { idToken: { preferred_username: 'guest', groups: [] } };
          await page.goto(`${installation.url}/auth/sign-in`);
          return (await page.getByRole('alert').textContent()).includes('The roles file has a mistake');
        },
        { intervalMs: 500 },
      );
      expect(await page.getByRole('alert').textContent()).not.toMatch(/None of your groups|line 2/);
      await installation.service.logs(`${rolesFile}, line 2`);
    } finally {
      writeFileSync(rolesFile, ROLES);
    }
  }));

test('a real provider passes the doctor, and asks the next person at a desk who they are', async () => {
  const real = await startProvider(installation.url, { ada: ['leads'], ben: ['leads'] });
  try {
    Object.assign(installation.settings, real.settings);
    expect((await installation.run('doctor')).stdout).toContain('the provider accepts the client callreel');
    await installation.restart();
    await signedOut(async (page) => {
      for (const login of ['ada', 'ben']) {
        await page.goto(`${installation.url}/auth/sign-in?fresh=true`);
        await page.getByLabel('Login').fill(login);
        await button(page, 'Continue').click();
        await page.getByText(`sso:${login}@example.com`).waitFor();
      }
    }, real.url);
  } finally {
    real.close();
  }
});
