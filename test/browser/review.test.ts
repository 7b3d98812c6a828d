import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { until } from '../lab/wait.js';
import { Installation } from '../store/installation.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { audioOf, button, listed, playsPast, region, useChromium } from './visit.js';

const folder = mkdtempSync(join(tmpdir(), 'callreel-browser-'));
const visit = useChromium();
let installation: Installation;
let spoken: string;
/** The search for "Review", newest first. They all began in the same millisecond. */
let ids: string[];

beforeAll(async () => {
  installation = await Installation.in(folder);
  spoken = new SpooledCall(installation.spool).talk(120_000).hangUp().id;
  for (let index = 0; index < 52; index++) new SpooledCall(installation.spool, 'Review').hangUp();
  await installation.serve();
  await installation.spoolEmpties();
  await installation.reaches(spoken, 'ready');
  ids = (await installation.json('/v1/calls?q=Review&limit=100')).items.map(({ id }) => id);
});
afterAll(async () => {
  await Process.killAll();
  rmSync(folder, { recursive: true, force: true });
});

const open = (address: string, use: (page: Page) => Promise<void>, token?: string) =>
  visit({ url: installation.url, token: token ?? installation.settings.ADMIN_TOKEN }, address, use);
const tokenFor = async (name: string, scopes: string[], limits = {}): Promise<string> =>
  (await installation.json('/v1/tokens', 'POST', { name, scopes, ...limits })).token;
const notesOf = async (id: string) => (await installation.json(`/v1/calls/${id}/notes`)).items;
const shows = (page: Page, id: string) => page.locator('small code', { hasText: id }).waitFor();
const rowOf = (page: Page, id: string) => page.locator(`tbody a[href*="${id}"]`);

test('a note is left where the typing began, outlives a lost network, and plays from there', async () => {
  const path = `/v1/calls/${spoken}/notes`;
  const token = await tokenFor('ann', ['read', 'listen', 'tag']);
  await open(
    `calls/${spoken}`,
    async (page) => {
      const [notes, field] = [region(page, 'Notes'), page.getByLabel('New note')];
      await button(page, 'Play').waitFor();
      await installation.fetch(path, 'POST', { text: '<b>Rude</b>', atMs: 30_000 });
      await notes.getByText('<b>Rude</b>').click();
      await playsPast(page, 30);
      await page.getByTitle('<b>Rude</b>').waitFor();
      await field.pressSequentially('No ');
      const { currentTime: began } = await audioOf(page);
      await playsPast(page, began + 1.5);
      await field.pressSequentially('card 4111 1111 1111 1111');
      await field.press('Enter');
      await notes.getByText('as a card number would').waitFor();

      await field.fill('No apology');
      await page.route(`**${path}`, async (route) => {
        if (route.request().method() === 'POST') await route.fetch();
        await route.abort();
      });
      await field.press('Enter');
      await notes.getByText('Saving the note failed. callreel did not answer.').waitFor();
      await page.unrouteAll({ behavior: 'wait' });
      await button(page, 'Add note').dblclick();
      await until('the field to empty', async () => (await field.inputValue()) === '');
      const saved = (await notesOf(spoken)).filter(({ author }) => author === 'ann');
      expect(saved).toMatchObject([{ text: 'No apology' }]);
      expect(saved[0].atMs).toBeGreaterThanOrEqual(30_000);
      expect(saved[0].atMs).toBeLessThanOrEqual(began * 1000);

      // She may delete only her own, so there is one such button.
      await button(notes, 'Delete this note').click();
      await button(page, 'Delete').click();
      await notes.getByRole('listitem').getByText('No apology').waitFor({ state: 'detached' });
      expect(await notesOf(spoken)).toMatchObject([{ author: 'admin' }]);
    },
    token,
  );
});

test('notes show without a player', async () => {
  const path = `/v1/calls/${spoken}`;
  await installation.fetch(`${path}/notes`, 'POST', { text: 'Kept', atMs: 65_000 });
  const kept = (page: Page) => region(page, 'Notes').getByRole('listitem').filter({ hasText: 'Kept' });
  await open(
    `calls/${spoken}`,
    async (page) => {
      await kept(page).getByText('1:05', { exact: true }).waitFor();
      expect(await region(page, 'Notes').locator('button, textarea').count()).toBe(0);
    },
    await tokenFor('reader', ['read']),
  );
  await open(`calls/${spoken}`, async (page) => {
    await button(page, 'Play').waitFor();
    await page.getByLabel('New note').pressSequentially('Half ');
    await installation.fetch(`${path}/recording`, 'DELETE');
    await page.getByText('The recording was deleted').waitFor();
    await kept(page).waitFor();
    expect(await page.getByLabel('New note').inputValue()).toBe('Half ');
    await page.getByText('Left a note').first().waitFor();
  });
});

test('j and k cross pages and a reload, the ends are said, and Back keeps the place', () =>
  open('calls?q=Review', async (page) => {
    await listed(page, 50);
    await rowOf(page, ids[49]).click();
    await shows(page, ids[49]);
    await button(page, 'Next').dblclick({ delay: 150 });
    await shows(page, ids[50]);
    await page.reload();
    await shows(page, ids[50]);
    await page.keyboard.press('j');
    await shows(page, ids[51]);
    await page.evaluate(() => scrollTo(0, 500));
    await page.keyboard.press('j');
    await page.getByText('This is the last call of the search.').waitFor();
    expect(await page.evaluate(() => scrollY)).toBe(0);
    for (const index of [50, 49, 48]) {
      await page.keyboard.press('k');
      await shows(page, ids[index]);
    }

    await page.goBack();
    const row = rowOf(page, ids[49]);
    await until('the row to have the focus', () => row.evaluate((link) => link === document.activeElement));
    expect(await page.evaluate(() => scrollY)).toBeGreaterThan(1000);
    await rowOf(page, ids[0]).click();
    await button(page, 'Previous').click();
    await page.getByText('This is the first call of the search.').waitFor();
  }));

test('the keys go on from a call that has left the search, and even the sight of the token', async () => {
  const todo = [ids[3], ids[7], ids[9]];
  for (const id of todo) await installation.fetch(`/v1/calls/${id}/tags/todo`, 'PUT');
  await open(
    'calls?tag=todo',
    async (page) => {
      await rowOf(page, todo[1]).click();
      await button(page, 'Remove the tag todo').click();
      await page.getByText('There is no call with this id.').first().waitFor();
      await page.keyboard.press('j');
      await shows(page, todo[2]);
      await page.keyboard.press('k');
      await shows(page, todo[0]);
    },
    await tokenFor('queue', ['read', 'tag'], { tags: ['todo'] }),
  );
});

test('the keys rest in a field, in a dialog and with a modifier, and a half-typed note is kept', () =>
  open('calls?q=Review', async (page) => {
    const field = page.getByLabel('New note');
    let steps = 0;
    page.on('request', (request) => (steps += Number(request.url().includes('order='))));
    await rowOf(page, ids[1]).click();
    await shows(page, ids[1]);
    for (const key of ['Control+j', 'Alt+j', 'Meta+k', 'Shift+J']) await page.keyboard.press(key);
    await page.getByLabel('New tag').pressSequentially('jk');
    await field.pressSequentially('joke');
    await field.press('Escape');
    await page.keyboard.press('j');
    await page.getByRole('dialog').waitFor();
    await page.keyboard.press('k');
    await button(page, 'Cancel').click();
    await page.goBack();
    await rowOf(page, ids[1]).click();
    expect([await field.inputValue(), steps]).toEqual(['joke', 1]);

    const warning = page.waitForEvent('dialog');
    await page.evaluate(() => void setTimeout(() => location.reload()));
    await (await warning).dismiss();
    await button(page, 'Next').click();
    await button(page, 'Discard').click();
    await shows(page, ids[2]);
    await page.route(/order=/, (route) => route.abort(), { times: 1 });
    await page.keyboard.press('k');
    await page.getByRole('status').getByText('callreel did not answer.').waitFor();
    await page.keyboard.press('k');
    await shows(page, ids[1]);
    expect(await field.inputValue()).toBe('');
  }));
