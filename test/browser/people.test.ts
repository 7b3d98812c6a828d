import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { InspectedInstallation } from '../compliance/installation.js';
import { labVersions } from '../lab/asterisk-install.js';
import { startProvider } from '../lab/oidc.js';
import { until } from '../lab/wait.js';
import { Installation } from '../pbx/installation.js';
import { LOST_AT_RESUME_MS } from '../pbx/scene.js';
import { tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { button, listed, playsPast, useChromium } from './visit.js';

const visit = useChromium();
const folder = tempFolders();

describe('single sign-on', () => {
  const ROLES = '[leads]\nscopes = read, listen\ntags = sales\n\n[officers]\nscopes = read, listen, admin\n';
  const rolesFile = join(folder(), 'roles');
  let installation: InspectedInstallation, provider: Awaited<ReturnType<typeof startProvider>>;
  let [own, other]: SpooledCall[] = [];

  beforeAll(async () => {
    writeFileSync(rolesFile, ROLES);
    installation = await InspectedInstallation.embedded(folder(), { ROLES_FILE: rolesFile, COUNTRY: 'GB' });
    provider = await startProvider(installation.url, {
      lead: ['staff', 'leads'],
      officer: ['officers'],
      guest: ['staff'],
    });
    Object.assign(installation.settings, provider.settings);
    [own, other] = [
      new SpooledCall(installation.spool, 'Sales caller', '+442079460000'),
      new SpooledCall(installation.spool, 'Other caller', '02079460001'),
    ].map((call) => call.talk(2000).hangUp());
    await installation.restart(own, other);
    await installation.fetch(`/v1/calls/${own.id}/tags/sales`, 'PUT');
  });
  afterAll(async () => {
    await Process.killAll();
    provider?.close();
  });

  const signedInAs = (login: string, use: (page: Page) => Promise<void>) =>
    visit({ url: installation.url, token: 'no token', provider: provider.url }, null, async (page) => {
      await page.getByRole('link', { name: 'Sign in with single sign-on' }).click();
      await page.getByLabel('Login').fill(login);
      await button(page, 'Continue').click();
      await use(page);
    });
  const tokenIn = (page: Page) => page.evaluate(() => sessionStorage.getItem('callreel.token'));

  test("a team leader sees and hears only the team's calls, and the audit log names them", () =>
    signedInAs('lead', async (page) => {
      await page.getByText('sso:lead@example.com').waitFor();
      expect(page.url()).not.toContain('token');
      await page.getByRole('link', { name: 'Calls', exact: true }).click();
      expect(await listed(page, 1)).toEqual(['Sales caller']);
      await page.getByText('Sales caller').click();
      await button(page, 'Play').click();
      await playsPast(page, 0.3);
      await page.goto(`${installation.url}/#/calls/${other.id}`);
      await page.getByText('There is no call with this id.').waitFor();
      for (const view of ['Quality', 'Compliance', 'Live']) {
        await page.getByRole('link', { name: view, exact: true }).click();
        await page.locator('main h1').waitFor();
      }

      expect((await installation.trail(own.id)).at(-1)).toMatch(/ sso:lead@example.com$/);
      expect((await installation.json('/v1/audit?action=sign-in')).items).toMatchObject([
        { actor: 'sso:lead@example.com', detail: { groups: ['leads'] } },
      ]);

      // A link works for its receiver, and gives away neither the person nor their session.
      const token = await tokenIn(page);
      const { url } = await (await installation.fetch(`/v1/calls/${own.id}/links`, 'POST', {}, token)).json();
      expect((await fetch(installation.url + url)).status).toBe(200);
      const parts = url.split('=')[1].split(/[~:]/);
      expect(parts.map((part) => Buffer.from(part, 'base64url')).join()).not.toContain('lead');
      expect(url).not.toContain(token.slice(4));
    }));

  test('an officer searches in one box, and downloads and holds the results', () =>
    signedInAs('officer', async (page) => {
      await page.getByRole('link', { name: 'Calls', exact: true }).click();
      await listed(page, 2);
      for (const [text, name] of [
        ['020 7946 0000', 'Sales caller'],
        ['OTHER', 'Other caller'],
        ['0000', 'Sales caller'],
      ]) {
        await page.getByRole('searchbox', { name: 'Search' }).fill(text);
        await page.keyboard.press('Enter');
        await until(`${text} to find ${name}`, async () => (await listed(page, 1))[0] === name);
      }
      const [download] = await Promise.all([
        page.waitForEvent('download'),
        button(page, 'Download ZIP').click(),
      ]);
      expect(download.suggestedFilename()).toBe('recordings.zip');
      await button(page, 'Hold all…').click();
      await button(
        page.getByRole('dialog', { name: 'Place a legal hold on 1 call?' }),
        'Place holds',
      ).click();
      await page.getByText('Placed a legal hold on 1 call.').waitFor();
      expect((await installation.json(`/v1/calls/${own.id}`)).hold).toMatchObject({
        actor: 'sso:officer@example.com',
      });
    }));

  test('a person with no role is told so', () =>
    signedInAs('guest', async (page) => {
      await page.getByText('None of your groups has a role in callreel.').waitFor();
      expect(await tokenIn(page)).toBeNull();
    }));

  test('a callback that this browser did not ask for signs nobody in', () =>
    visit({ url: installation.url, token: 'no token' }, null, async (page) => {
      await page.goto(`${installation.url}/auth/callback?code=stolen&state=guessed`);
      await page.getByText('Single sign-on failed.').waitFor();
    }));

  test('a mistake in the roles file is reported with its line, and grants nothing', () =>
    signedInAs('lead', async (page) => {
      await page.getByText('sso:lead@example.com').waitFor();
      const token = await tokenIn(page);
      writeFileSync(rolesFile, ROLES.replace('tags', 'tag'));
      const isRefused = async () =>
        (await installation.fetch('/v1/calls', 'GET', undefined, token)).status === 401;
      await until('the session to end', isRefused, { intervalMs: 200 });
      await page.getByText('The roles file has a mistake').waitFor();
      expect((await installation.json('/v1/people')).rolesProblem).toContain('line 3');
      await installation.service.logs(`${rolesFile}, line 3`);
      expect((await installation.run('doctor')).stdout).toContain(`${rolesFile}, line 3`);
      expect((await installation.fetch('/v1/calls')).status).toBe(200);
    }));
});

describe("an agent's page, beside a real PBX", () => {
  const installation = new Installation(labVersions[0]);
  const [scene, colleague] = [installation.stage(), installation.stage()];

  test('has one large button, and the true state of their own call', async () => {
    const { app } = installation;
    const created = await app.run(
      'token',
      'create',
      'agent',
      '--scopes',
      'control',
      '--agents',
      scene.endpoint('agent'),
    );
    const server = { url: app.url, token: created.stdout.trim() };
    const elsewhere = await colleague.inbound();
    await visit(server, '', async (page) => {
      const shows = (state: string) => page.getByRole('status').getByText(state, { exact: true }).waitFor();
      await page.getByText('No recorded call').waitFor();
      expect(await page.getByRole('navigation').getByRole('link').count()).toBe(0);
      const { customer, agent } = await scene.inbound();
      await shows('Recording');
      await scene.talk(customer, agent);
      expect((await button(page, 'Pause').boundingBox()).height).toBeGreaterThan(80);
      await button(page, 'Pause').click();
      await shows('Paused');
      await scene.tellSecret(customer, agent);
      await agent.press('#3');
      await scene.talk(customer, agent, LOST_AT_RESUME_MS);
      await shows('Recording');
      const { call } = await scene.end(customer);
      expect(call.recording.pauses).toMatchObject([{ actor: 'agent' }]);
      await page.getByText('No recorded call').waitFor();

      await elsewhere.customer.hangup();
      await app.stop('SIGKILL');
      await page.getByText('The state is not known. Take no card details.').waitFor();
    });
  });
});
