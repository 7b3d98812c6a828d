import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { InspectedInstallation } from '../compliance/installation.js';
import { until } from '../lab/wait.js';
import { tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { button, listed, region, useChromium } from './visit.js';

const LONG_NAME = 'Wolfeschlegelsteinhausenbergerdorff International';
const REGULAR = '+442079460999';
const folder = tempFolders();
const visit = useChromium();

let installation: InspectedInstallation;
let [ann, bob, changed, missing, deleted, suspect]: string[] = [];
let regulars: string[];

const open = (address: string, use: (page: Page) => Promise<void>, options = {}) =>
  visit({ url: installation.url, token: installation.settings.ADMIN_TOKEN }, address, use, options);
const go = (page: Page, address: string) => page.goto(`${installation.url}/#/${address}`);
const dialog = (page: Page) => page.getByRole('dialog');
const holdsOf = async (id: string) => (await installation.json(`/v1/calls/${id}`)).holds;
const tag = (method: string, id: string, name = 'keep') =>
  installation.fetch(`/v1/calls/${id}/tags/${name}`, method);

async function confirm(page: Page, verb: string) {
  await button(dialog(page), verb).click();
  await dialog(page).waitFor({ state: 'detached' });
}

async function search(page: Page, text: string) {
  await page.getByRole('searchbox').fill(text);
  await page.keyboard.press('Enter');
  await region(page, 'Results').getByText(text).waitFor();
}

beforeAll(async () => {
  installation = await InspectedInstallation.embedded(folder());
  const call = (name: string, number: string) => new SpooledCall(installation.spool, name, number);
  const spoken = ['Ann', 'Bob', 'Changed', 'Missing', 'Deleted'].map((name, index) =>
    call(name, `+44207946000${index}`).talk(300).hangUp(),
  );
  const lacking = call(LONG_NAME, '+882345678901234')
    .talk(3000, Buffer.alloc(48_000))
    .hangUp('rxcount=150;txcount=150');
  const silent = Array.from({ length: 54 }, () => call('Regular', REGULAR).hangUp());
  [ann, bob, changed, missing, deleted, suspect] = [...spoken, lacking].map(({ id }) => id);
  regulars = silent.map(({ id }) => id);
  await installation.restart(...spoken, lacking);
  await installation.spoolEmpties();
  for (const id of [ann, bob, changed, missing, deleted, suspect, ...regulars]) await tag('PUT', id);
  Object.assign(installation.settings, { RETENTION_DETAILS_DAYS: '1', RETENTION_TAGS: 'keep=forever' });
  await installation.restart();
});
afterAll(() => Process.killAll());

test('a date is typed slowly, needs no time, and as a last day includes that day', () =>
  open('calls', async (page) => {
    const redraw = async () => {
      for (let polls = 0; polls < 2; polls++) await page.waitForResponse('**/v1/status');
    };
    const [from, to] = ['From', 'To'].map((name) => page.getByLabel(name, { exact: true }));
    await button(page, 'Filters').click();
    await from.fill('2026-01-31');
    // The first of January reads the same, whether the day or the month comes first.
    await to.pressSequentially('0101');
    await redraw();
    await button(page, 'Search').click();
    await button(page, 'Filters').click();
    expect(page.url()).toMatch(/#\/calls$/);
    await to.focus();
    await page.keyboard.type('01012026');
    expect([await from.inputValue(), await to.inputValue()]).toEqual(['2026-01-31', '2026-01-01']);

    await to.fill('2026-01-31');
    await button(page, 'Search').click();
    await page.getByRole('link', { name: /^To 31 Jan( 2026)?$/ }).waitFor();
    expect(decodeURIComponent(page.url())).toContain(
      'since=2026-01-30T18:30:00.000Z&until=2026-01-31T18:30:00.000Z',
    );
    await page.getByText('60 calls, newest first').waitFor();
    await page.getByLabel('Time (optional)').last().fill('14:30');
    await page.keyboard.press('Enter');
    await page.getByText('No calls match').waitFor();
  }));

test('a slow answer does not erase the next tag', () =>
  open(`calls/${ann}`, async (page) => {
    const field = page.getByLabel('New tag');
    await page.route('**/tags/first', (route) => field.fill('second').then(() => route.continue()));
    await field.fill('first');
    const answered = page.waitForResponse('**/tags/first');
    await field.press('Enter');
    await (await answered).finished();
    await button(page, 'Remove the tag first').waitFor();
    expect(await field.inputValue()).toBe('second');
  }));

test('Hold all closes on Back, also while it counts, and begins with no reason', () =>
  open('calls', async (page) => {
    await search(page, 'Ann');
    await button(page, 'Hold all…').click();
    await page.getByLabel('Reason for the holds').fill('Case of Ann');
    await confirm(page, 'Place holds');

    await search(page, 'Bob');
    await button(page, 'Hold all…').click();
    await dialog(page).getByText('Search: Bob').waitFor();
    await page.goBack();
    await dialog(page).waitFor({ state: 'detached' });
    await page.goForward();
    await region(page, 'Results').getByText('Bob').waitFor();

    await page.route('**/v1/holds?*', (route) => page.goBack().then(() => route.continue()), { times: 1 });
    await button(page, 'Hold all…').click();
    await region(page, 'Results').getByText('Ann').waitFor();
    await button(page, 'Hold all…').waitFor();
    expect(await dialog(page).count()).toBe(0);

    await search(page, 'Bob');
    await button(page, 'Hold all…').click();
    await button(dialog(page), 'Place holds').dispatchEvent('click', { detail: 2 });
    expect(await holdsOf(bob)).toEqual([]);
    await confirm(page, 'Place holds');
    expect([await holdsOf(ann), await holdsOf(bob)]).toMatchObject([
      [{ reason: 'Case of Ann' }],
      [{ reason: '' }],
    ]);
  }));

test('a dialog does nothing once a colleague has changed what it showed', () =>
  open(`calls/${ann}`, async (page) => {
    await installation.fetch(`/v1/calls/${ann}/hold`, 'PUT', { reason: 'Other' });
    await button(page, 'Release…').nth(1).click();
    await dialog(page).getByText('The call stays under its other holds.').waitFor();
    await installation.fetch(`/v1/calls/${ann}/hold?matter=Other`, 'DELETE');
    await dialog(page).waitFor({ state: 'detached' });

    await tag('PUT', changed, 'swap');
    await go(page, 'calls?tag=swap');
    await button(page, 'Hold all…').click();
    await dialog(page).waitFor();
    await tag('DELETE', changed, 'swap');
    await tag('PUT', missing, 'swap');
    await button(dialog(page), 'Place holds').click();
    await dialog(page).getByText('Other calls match now than in the preview.').waitFor();
    expect(await holdsOf(missing)).toEqual([]);
  }));

test('errors name a field by its label, and audit details are in words', () =>
  open('calls?q=ab', async (page) => {
    await page.getByText('“Search” must be at least 3 characters.').waitFor();
    await go(page, 'calls?maxSeconds=ten');
    await page.getByText('“Seconds at most” must be 0 to 1000000.').waitFor();
    await (await installation.fetch('/v1/calls.csv?minSeconds=5&paused=false')).text();
    await installation.fetch(`/v1/calls/${ann}/recording`, 'DELETE');
    await go(page, 'compliance/audit');
    await page
      .getByText('As a CSV file · Seconds at least: 5 · Has a pause: no · From the address 127.0.0.1')
      .waitFor();
    await page.getByText('The call is under legal hold · Asked to delete').waitFor();
  }));

test('a browser gets a page for an address that fails, and a program gets JSON', () =>
  open('', async (page) => {
    const { url } = await installation.json(`/v1/calls/${ann}/links`, 'POST', { seconds: 1 });
    const link = installation.url + url;
    await until('the link to expire', async () => (await fetch(link, { method: 'HEAD' })).status === 401);
    expect((await page.goto(link)).status()).toBe(401);
    expect(await page.getByRole('heading').innerText()).toBe('This link no longer works');
    expect(await (await fetch(link)).json()).toMatchObject({ code: 'unauthorized' });
    const headers = { accept: 'text/html, */*;q=0.2', authorization: 'Bearer wrong' };
    expect(await (await fetch(link, { headers })).json()).toMatchObject({ code: 'unauthorized' });

    await page.goto(`${installation.url}/assets/none.js`);
    await page.getByText('There is no such file.').waitFor();
    await page.getByRole('link', { name: 'Open callreel' }).click();
    await page.waitForURL(`${installation.url}/`);
  }));

test('a changed or missing MP3 is warned of, and a deleted one has its evidence', () =>
  open(`calls/${changed}`, async (page) => {
    const fileOf = async (id: string) =>
      join(installation.settings.SPOOL_DIR, 'data', (await installation.audioOf(id))[0]);
    writeFileSync(await fileOf(changed), (await installation.mp3(changed)).fill(0, 3000, 3010));
    await Promise.all([page.waitForEvent('download'), button(page, 'Save bundle').click()]);
    await page.getByText('The bundle was saved, but the check failed:').waitFor();

    await installation.fetch(`/v1/calls/${deleted}/recording`, 'DELETE');
    await go(page, `calls/${deleted}`);
    await page.getByText('The recording was deleted').waitFor();
    await button(region(page, 'Evidence'), 'Check now').click();
    await page.getByText('The deletion is as its manifest says.').waitFor();

    rmSync(await fileOf(missing));
    await go(page, 'calls');
    await button(page, 'Download ZIP').click();
    await page.getByText('The ZIP lacks 1 recording.').waitFor();
  }));

test('the list marks a suspect call, and Back returns to the row that was opened', () =>
  open('calls?suspect=true', async (page) => {
    await page.getByRole('row', { name: LONG_NAME }).getByText('May lack audio').waitFor();
    await go(page, 'calls');
    await listed(page, 50);
    const row = region(page, 'Results').getByRole('link').nth(40);
    await row.scrollIntoViewIfNeeded();
    const { y } = await row.boundingBox();
    await row.click();
    await region(page, 'Recording').waitFor();
    await page.goBack();
    await until('the row to have the focus', () => row.evaluate((link) => link === document.activeElement));
    expect((await row.boundingBox()).y).toBeCloseTo(y, -1);
  }));

test('an erasure’s preview shows who called and when, for all its calls', () =>
  open('compliance/deletion', async (page) => {
    await page.getByRole('textbox', { name: 'Number' }).fill(REGULAR);
    await button(page, 'Preview').click();
    const links = page.getByRole('list', { name: '54 calls to erase' }).getByRole('link');
    const seen = [];
    for (const range of ['1 to 20', '21 to 40', '41 to 54']) {
      if (seen.length > 0) await button(page, 'Next').click();
      await page.getByText(`${range} of 54`).waitFor();
      await links
        .last()
        .getByText(/^31 Jan.*14:30:00 · \+442079460999 to 100$/)
        .waitFor();
      seen.push(...(await links.evaluateAll((all) => all.map((link) => link.getAttribute('href')))));
    }
    expect(seen.sort()).toEqual(regulars.map((id) => `#/calls/${id}`).sort());
  }));

/** Whatever reaches past the window's edge, and any digits that their box cuts off. */
const misfits = (page: Page) =>
  page.locator('html, main *').evaluateAll((elements) =>
    elements
      .filter((element) => element.scrollWidth > element.clientWidth + 1 && !element.closest('thead, svg'))
      .filter(
        (element) =>
          element === document.documentElement ||
          (getComputedStyle(element).overflowX !== 'visible' && /\d/.test(element.textContent)),
      )
      .map((element) => `${element.tagName} ${element.textContent.slice(0, 40)}`),
  );

test('at 360 px no page scrolls sideways, and no number is cut off', () =>
  open(
    'compliance/audit',
    async (page) => {
      const scopes = 'read,listen,control,audit,tag';
      await installation.run('token', 'create', 'quality_reviewer_of_the_night_shift', '--scopes', scopes);
      for (const id of regulars.slice(0, 4)) await tag('DELETE', id);
      await page.getByRole('navigation', { name: 'Compliance pages' }).waitFor();
      const linked = await page
        .locator('.bar nav a, .choice a')
        .evaluateAll((links) => links.map((link) => link.getAttribute('href').slice(2)));
      expect(linked).toEqual(expect.arrayContaining(['live', 'compliance/access', 'compliance/deletion']));
      const others = ['calls?suspect=true', 'quality?range=All', 'compliance/pauses?range=All'];
      for (const address of [...linked, ...others, `calls/${suspect}`, `calls/${deleted}`]) {
        await go(page, address);
        await page.reload();
        await page.locator('main :is(.card, .empty)').first().waitFor();
        await until('the page to load', async () => (await page.locator('.skeleton').count()) === 0);
        if (await button(page, 'Filters').count()) await button(page, 'Filters').click();
        expect([address, await misfits(page)]).toEqual([address, []]);
      }
    },
    { viewport: { width: 360, height: 740 } },
  ));

test('retention erases only the calls that it showed, and says so', async () => {
  for (const id of regulars.slice(0, 3)) await tag('DELETE', id);
  await tag('PUT', regulars[3]);
  await open('compliance/deletion', async (page) => {
    await page.getByRole('list', { name: '3 calls to erase' }).getByText('Regular').nth(2).waitFor();
    await button(page, 'Delete those due…').click();
    await tag('PUT', regulars[0]);
    await tag('DELETE', regulars[3]);
    await button(page.getByRole('dialog', { name: 'Erase 3 calls?' }), 'Erase for good').click();
    await page.getByText('Other calls match now than in the preview.').waitFor();
    await button(dialog(page), 'Cancel').click();
    await page.locator(`a[href$="${regulars[3]}"]`).waitFor();
    await button(page, 'Delete those due…').click();
    await confirm(page, 'Erase for good');
    await page.getByText('Erased 3 calls.').waitFor();
  });
});
