import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { InspectedInstallation } from '../compliance/installation.js';
import { startProvider } from '../lab/oidc.js';
import { until } from '../lab/wait.js';
import { tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { audioOf, button, playsPast, region, useChromium } from './visit.js';

const visit = useChromium();
const folder = tempFolders();
let installation: InspectedInstallation, provider: Awaited<ReturnType<typeof startProvider>>;
let [first, second]: SpooledCall[] = [];

beforeAll(async () => {
  const ROLES_FILE = join(folder(), 'roles');
  writeFileSync(ROLES_FILE, '[officers]\nscopes = read, listen, admin\n');
  installation = await InspectedInstallation.embedded(folder(), { ROLES_FILE });
  provider = await startProvider(installation.url, { ada: ['officers'], grace: ['officers'] });
  Object.assign(installation.settings, provider.settings);
  [first, second] = [1, 2].map(() => new SpooledCall(installation.spool).talk(1500).hangUp());
  await installation.restart(first, second);
});
afterAll(async () => {
  await Process.killAll();
  provider?.close();
});

const atDesk = (use: (page: Page) => Promise<void>, options = {}) =>
  visit({ url: installation.url, token: 'no token', provider: provider.url }, null, use, options);

const tokenFor = async (name: string, more = {}): Promise<string> =>
  (await installation.json('/v1/tokens', 'POST', { name, scopes: ['read', 'listen'], ...more })).token;

async function signIn(page: Page, token: string) {
  await page.getByLabel('Token').fill(token);
  await button(page, 'Sign in').dblclick();
  await button(page, 'Sign out').waitFor();
}

async function signOn(page: Page, login: string) {
  await page.getByRole('link', { name: 'Sign in with single sign-on' }).click();
  await page.getByLabel('Login').fill(login);
  await button(page, 'Continue').click();
  await page.getByText(`sso:${login}@example.com`).waitFor();
}

async function signOut(page: Page) {
  await button(page, 'Sign out').click();
  await page.getByText('You are signed out.').waitFor();
}

const sessionIn = (page: Page) => page.evaluate(() => sessionStorage.getItem('callreel.token'));
const statusWith = async (token: string) =>
  (await installation.fetch('/v1/me', 'GET', undefined, token)).status;
const heard = async ({ id }: SpooledCall) =>
  (await installation.trail(id)).filter((entry) => /^(play|download)/.test(entry));

async function playToEnd(page: Page) {
  await Promise.all([page.waitForResponse(/recording\.mp3/), button(page, 'Play').click()]);
  await playsPast(page, 1.4);
  await until('the end', async () => (await audioOf(page)).paused);
}

test('two people on one tab: each listening is theirs, and nothing of the first outlives Sign out', () =>
  atDesk(async (page) => {
    await signOn(page, 'ada');
    await page.goto(`${installation.url}/#/calls/${first.id}`);
    await playToEnd(page);
    await playToEnd(page);
    await button(page, 'Link').click();
    await button(page, 'Make a link').click();
    const link = await page.getByLabel('Playback link').inputValue();
    const source = await page.locator('audio').evaluate(({ src }: HTMLAudioElement) => src);
    const cookie = (await page.context().cookies(source))
      .map(({ name, value }) => `${name}=${value}`)
      .join('; ');
    const copy = await sessionIn(page);
    const statuses = async () => [
      await statusWith(copy),
      (await fetch(link, { method: 'HEAD' })).status,
      (await fetch(source, { method: 'HEAD', headers: { cookie } })).status,
    ];
    expect(await statuses()).toEqual([200, 200, 200]);
    await signOut(page);
    expect(await statuses()).toEqual([401, 401, 401]);

    // The provider still has Ada signed in, and must ask who this is.
    await page.reload();
    await signOn(page, 'grace');
    await page.goto(`${installation.url}/#/calls/${first.id}`);
    await playToEnd(page);
    expect(await heard(first)).toEqual(['ada', 'ada', 'grace'].map((name) => `play sso:${name}@example.com`));
  }));

test('tabs keep their listeners apart, play and download without the cookie, and sign out together', () =>
  atDesk(async (page) => {
    const [other] = await Promise.all([
      page.waitForEvent('popup'),
      page.evaluate(() => void open(location.href, '_blank', 'noopener')),
    ]);
    const tokens = [await tokenFor('left'), await tokenFor('right')];
    for (const [index, tab] of [page, other].entries()) {
      await signIn(tab, tokens[index]);
      await tab.goto(`${installation.url}/#/calls/${second.id}`);
      await button(tab, 'Play').waitFor();
    }
    await playToEnd(page);
    await page.context().clearCookies();
    await Promise.all([other.waitForEvent('download'), button(other, 'Download').click()]);
    await playToEnd(other);
    expect(await heard(second)).toEqual(['play left', 'download right', 'play right']);
    await page.route(/recording\.mp3/, (route) => route.abort());
    await button(page, 'Download').click();
    await page.getByText('The recording was not downloaded.').waitFor();

    const sessions = [await sessionIn(page), await sessionIn(other)];
    await signOut(page);
    await other.getByText('You are signed out.').waitFor();
    expect(await Promise.all([...sessions, ...tokens].map(statusWith))).toEqual([401, 401, 200, 200]);
    const signOnLink = other.getByRole('link', { name: 'Sign in with single sign-on' });
    expect(await signOnLink.getAttribute('href')).toContain('fresh=true');
  }));

test('a sign-out with no network says so, and is finished when the network is back', () =>
  atDesk(async (page) => {
    await signIn(page, await tokenFor('laptop'));
    const session = await sessionIn(page);
    await page.context().setOffline(true);
    await button(page, 'Sign out').click();
    await page.getByText('The sign-out is not confirmed.').waitFor();
    expect(await statusWith(session)).toBe(200);
    await page.context().setOffline(false);
    await page.getByText('You are signed out.').waitFor();
    expect(await statusWith(session)).toBe(401);
  }));

test('on a phone, an officer creates a token, ends its session and revokes it, and its holder is told why', () =>
  atDesk(
    async (page) => {
      await signOn(page, 'ada');
      await page.goto(`${installation.url}/#/compliance/access`);
      await region(page, 'Single sign-on').getByText('Subject ada').waitFor();
      await button(page, 'New token…').click();
      const form = page.getByRole('form', { name: 'New token' });
      expect(await form.getByRole('checkbox', { name: 'control' }).count()).toBe(0);
      await form.getByLabel('Name').fill('temp');
      await form.getByRole('checkbox', { name: /^read/ }).check();
      await form.getByLabel('Queues').fill('sales, support');
      await form.getByLabel('Expires after').fill('2');
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
      await button(form, 'Create token').click();
      const token = await page.getByRole('textbox', { name: 'New token' }).inputValue();
      await button(page, 'Done').click();
      const row = (card: string) => region(page, card).getByRole('listitem').filter({ hasText: 'temp' });
      await row('Tokens').getByText('read · queues sales, support').waitFor();
      await row('Tokens')
        .getByText(/^Until/)
        .waitFor();

      await atDesk(async (desk) => {
        await signIn(desk, token);
        await button(row('Signed in'), 'End…').click();
        await button(page, 'End session').click();
        await desk.getByText('Your session was ended.').waitFor();
        await signIn(desk, token);
        await button(row('Tokens'), 'Revoke…').click();
        await button(page, 'Revoke').click();
        await desk.getByText('The token was revoked or replaced.').waitFor();
      });
      await row('Tokens')
        .getByText(/^Revoked/)
        .waitFor();
      expect(await row('Tokens').getByRole('button').count()).toBe(0);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    },
    { viewport: { width: 360, height: 740 } },
  ));

test('an expired token gives the sign-in form with the reason', () =>
  atDesk(async (page) => {
    const token = await tokenFor('brief');
    await signIn(page, token);
    await installation.sql("update tokens set expires_at = 1 where name = 'brief'");
    await page.getByText('The token has expired.').waitFor();
    await page.reload();
    await page.getByLabel('Token').fill(token);
    await button(page, 'Sign in').click();
    await page.getByText('The token has expired.').waitFor();
  }));
