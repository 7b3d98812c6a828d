import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { BrowserContextOptions, Locator, Page } from 'playwright-core';
import type { Finding, Scan, TranscriptSegment } from '../../src/calls/model/scan.js';
import { setScan } from '../../src/db/calls/changes.js';
import { insertTranscript } from '../../src/db/calls/transcripts.js';
import { sleep, until } from '../lab/wait.js';
import { Installation } from '../store/installation.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { says, transcribe } from '../store/transcripts-contract.js';
import { audioOf, button, listed, playsPast, region, useChromium } from './visit.js';

const folder = mkdtempSync(join(tmpdir(), 'callreel-browser-'));
const visit = useChromium();
let installation: Installation;
let listener: string;
/** By the caller's name. */
const ids: Record<string, string> = {};

const CARD: Finding = { fromMs: 3000, toMs: 4500, kind: 'card-number' };
const CODE: Finding = { fromMs: 7000, toMs: 8000, kind: 'security-code' };

beforeAll(async () => {
  installation = await Installation.in(folder);
  for (const name of ['Ada', 'Bea', 'Cyd', 'Dot']) {
    const agent = name === 'Dot' ? 'lee' : 'kim';
    const call = new SpooledCall(installation.spool, name).dial(agent);
    ids[name] = call
      .talk(name === 'Dot' ? 120_000 : 12_000)
      .leave(agent)
      .hangUp().id;
  }
  await installation.serve();
  await installation.spoolEmpties();
  listener = (await installation.json('/v1/tokens', 'POST', { name: 'ann', scopes: ['read', 'listen'] }))
    .token;
});
afterAll(async () => {
  await Process.killAll();
  rmSync(folder, { recursive: true, force: true });
});

const open = (
  address: string,
  use: (page: Page) => Promise<void>,
  token?: string,
  options?: BrowserContextOptions,
) =>
  visit({ url: installation.url, token: token ?? installation.settings.ADMIN_TOKEN }, address, use, options);

/** Gives these calls their scans, and takes away those of the others. */
const scanned = (scans: Record<string, Partial<Scan>>) =>
  installation.withDatabase(async (database) => {
    const plain: Scan = { state: 'clean', findings: [], failure: null, review: null };
    for (const [name, id] of Object.entries(ids))
      await setScan(await database.ready(), id, scans[name] ? { ...plain, ...scans[name] } : null);
  });
const flagged = (...findings: Finding[]): Partial<Scan> => ({ state: 'flagged', findings });
const transcribed = (name: string, segments: TranscriptSegment[]) =>
  installation.withDatabase((database) => transcribe(database, ids[name], ...segments));
const recordingOf = async (id: string) => (await installation.json(`/v1/calls/${id}`)).recording;
const fitsWidth = async (page: Page) =>
  expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBeLessThanOrEqual(0);
const PHONE = { viewport: { width: 360, height: 740 } };

test('a site without scans is shown nothing of them', () =>
  open('calls', async (page) => {
    await listed(page, 4);
    await button(page, 'Filters').click();
    await page.getByLabel('Queue').waitFor();
    const texts = [await page.locator('body').innerText()];
    for (const [address, landmark] of [
      [`calls/${ids.Ada}`, button(page, 'Play')],
      ['compliance/pauses?range=All', page.getByRole('rowheader', { name: 'kim' })],
    ] as const) {
      await page.goto(`${installation.url}/#/${address}`);
      await landmark.waitFor();
      texts.push(await page.locator('body').innerText());
    }
    expect(texts.join()).not.toMatch(/scan|said|review|transcript|forgot/i);
  }));

test('the queue plays a finding alone, follows others, and a second click never decides the next call', async () => {
  await scanned({ Ada: flagged(CARD), Bea: flagged(CARD), Cyd: flagged(CARD), Dot: { state: 'failed' } });
  const oldest = (await installation.json('/v1/calls?scan=flagged&order=oldest')).items;
  const [first, second, third] = oldest.map(({ id }) => id);
  await open('live', async (page) => {
    await page.getByRole('link', { name: '3 to review', exact: true }).click();
    const rows = page.locator('.queue > li');
    await rows.first().getByText('0:03 to 0:04').waitFor();
    expect(await rows.locator('a strong').allTextContents()).toEqual(oldest.map(({ from }) => from.name));

    await page.evaluate(() => {
      for (const type of ['playing', 'pause'])
        addEventListener(
          type,
          ({ target }) => (document.body.dataset[type] ??= String((target as HTMLAudioElement).currentTime)),
          true,
        );
    });
    await button(rows.first(), 'Hear it').click();
    const timeAt = async (type: string) =>
      Number(await page.locator(`body[data-${type}]`).getAttribute(`data-${type}`));
    const [from, to] = [await timeAt('playing'), await timeAt('pause')];
    expect(from).toBeGreaterThan(2.9);
    expect(from).toBeLessThan(to);
    expect(to).toBeGreaterThanOrEqual(4.5);
    expect(to).toBeLessThan(11);
    await button(rows.first(), 'Hear it').waitFor();

    // The second tap comes in the very moment when the next call has taken the first one's place.
    const dismiss = await button(rows.first(), 'Dismiss').elementHandle();
    await dismiss.evaluate((element) => {
      const { x, y } = element.getBoundingClientRect();
      new MutationObserver((_changes, observer) => {
        if (element.isConnected) return;
        observer.disconnect();
        const next = document.elementFromPoint(x + 9, y + 9) as HTMLElement;
        document.body.dataset.tapped = next.textContent;
        next.click();
      }).observe(document.body, { childList: true, subtree: true });
    });
    await dismiss.dblclick();
    await page.locator('body[data-tapped=Dismiss]').waitFor();
    await page.getByText('Dismissed the card number.').waitFor();

    await installation.fetch(`/v1/calls/${second}/hold`, 'PUT', {});
    await rows.first().getByText('It cannot be redacted until its holds are released.').waitFor();
    expect(await button(rows.first(), 'Redact').evaluate((each: HTMLButtonElement) => each.disabled)).toBe(
      true,
    );
    expect((await recordingOf(first)).scan.review.action).toBe('dismiss');
    expect((await recordingOf(second)).scan.state).toBe('flagged');

    await page.route('**/scan/review', (route) => route.abort());
    await button(rows.last(), 'Redact').click();
    await rows.last().getByText('The review was not confirmed. callreel did not answer.').waitFor();
    await page.unrouteAll();
    await button(rows.last(), 'Redact').click();
    await page.getByRole('link', { name: '1 to review', exact: true }).waitFor();
    expect((await recordingOf(third)).redactions).toMatchObject([{ fromMs: 3000, toMs: 4500 }]);

    await installation.fetch(`/v1/calls/${second}/scan/review`, 'POST', { action: 'dismiss' });
    await page.getByText('No call is flagged').waitFor();
    await page.getByText('The scan can miss cards').waitFor();
    await page.getByText('Scanning is off.').waitFor();
    await page.getByRole('link', { name: /^Failed 1/ }).click();
    expect(await listed(page, 1)).toEqual(['Dot']);
    await region(page, 'Results').getByText('Scan failed').waitFor();
  });
  await installation.fetch(`/v1/calls/${second}/hold`, 'DELETE');
});

test('a flag stops the player of one who is no admin, and says why', async () => {
  await scanned({ Dot: { state: 'waiting', failure: 'The speech server is down.' } });
  await open(
    `calls/${ids.Dot}`,
    async (page) => {
      await page.getByText('The last attempt failed: The speech server is down.').waitFor();
      await button(page, 'Play').click();
      await playsPast(page, 0.2);
      const audio = await page.locator('audio').elementHandle();
      await scanned({ Dot: flagged(CARD) });
      await page.getByText('only an admin can hear or export it').waitFor();
      await until('the sound to stop', () => audio.evaluate(({ paused }: HTMLAudioElement) => paused));
      await page.getByText('Card number', { exact: true }).waitFor();
      expect(await region(page, 'Recording').locator('button, audio').count()).toBe(0);
      expect(await button(page, 'Save bundle').count()).toBe(0);
      await scanned({ Dot: { state: 'failed', failure: 'It has no such model.' } });
      await page.getByText('not known whether card data is spoken. It has no such model.').waitFor();
      await button(page, 'Play').waitFor();
    },
    listener,
  );
});

test('an admin decides each finding on the call’s page, and the transcript follows a redaction', async () => {
  await scanned({ Dot: flagged(CARD, CODE) });
  await transcribed('Dot', [says('Here it comes', 3000), says('Thank you', 20_000)]);
  await open(
    `calls/${ids.Dot}`,
    async (page) => {
      const findings = page.getByRole('list', { name: 'Findings' }).getByRole('listitem');
      await page.getByText('Here it comes').waitFor();
      await page.getByTitle('Security code').waitFor();
      expect(await button(page, 'Link').count()).toBe(0);
      await fitsWidth(page);
      await button(findings.first(), 'Redact').dblclick();
      await findings.first().getByText('Redacted by admin').waitFor();
      await page.getByText('Thank you').waitFor();
      expect(await page.getByText('Here it comes').count()).toBe(0);
      expect((await recordingOf(ids.Dot)).scan.state).toBe('flagged');
      await button(findings.last(), 'Dismiss').click();
      await page.getByText('findings were reviewed by admin').waitFor();
      await page.getByText('Dismissed · 1 finding · None left to review').waitFor();
    },
    undefined,
    PHONE,
  );
});

test('a search marks its words in a long transcript, which follows the player within its own box', async () => {
  await scanned({ Dot: {} });
  const lines = Array.from({ length: 1100 }, (_, index): TranscriptSegment => {
    const fromMs = 10_000 + index * 100;
    const text = index === 700 ? '<b>A Rëfund</b>, not refunds' : 'Yes, go on';
    return { side: index % 2 ? 'inside' : 'outside', fromMs, toMs: fromMs + 100, text };
  });
  await transcribed('Dot', lines);
  await open(
    'calls',
    async (page) => {
      let reads = 0;
      page.on('request', (request) => request.url().endsWith('/transcript') && reads++);
      await button(page, 'Filters').click();
      await page.getByLabel('Said').fill('refund');
      await page.getByLabel('Scan').selectOption('clean');
      await button(page, 'Search').click();
      expect(await listed(page, 1)).toEqual(['Dot']);
      expect(page.url()).toMatch(/said=refund&scan=clean/);
      await page.getByRole('link', { name: 'Dot' }).click();

      const transcript = page.locator('.transcript');
      const [items, current] = [transcript.locator('li'), transcript.locator('li[aria-current=true]')];
      const isInBox = (line: Locator) =>
        line.evaluate((element) => {
          const [own, box] = [element, element.parentElement].map((each) => each.getBoundingClientRect());
          return own.top >= box.top - 1 && own.bottom <= box.bottom + 1;
        });
      const reaches = (index: number) =>
        until(`line ${index}`, async () => Number(await current.getAttribute('data-index')) >= index);
      expect(await items.nth(700).textContent()).toBe('1:20Dot<b>A Rëfund</b>, not refunds');
      expect(await items.nth(1).locator('b').textContent()).toBe('lee');
      expect(await transcript.locator('mark').allTextContents()).toEqual(['Rëfund']);
      expect(await isInBox(items.nth(700))).toBe(true);

      await transcript.locator('mark').click();
      await playsPast(page, 80);
      await page.evaluate(() => scrollTo(0, 0));
      await page.getByLabel('Position').evaluate((slider) => slider.focus({ preventScroll: true }));
      await reaches(730);
      await until('the line to be in view', () => isInBox(current));
      expect(await page.evaluate(() => [scrollY, document.activeElement.ariaLabel])).toEqual([0, 'Position']);

      // One who scrolls away to read is left there.
      const box = transcript.locator('ol');
      await box.evaluate((element) => element.scrollTo(0, 0));
      await transcript.locator('button[aria-disabled=false]', { hasText: 'Follow the player' }).waitFor();
      await sleep(600);
      expect(await box.evaluate((element) => element.scrollTop)).toBe(0);

      await items.first().locator('button').press('ArrowDown');
      await page.keyboard.press('Enter');
      await until('the seek', async () => (await audioOf(page)).currentTime < 60);
      expect((await audioOf(page)).currentTime).toBeGreaterThanOrEqual(10.1);

      const saved = page.waitForEvent('download');
      await page.getByLabel('Download the transcript').click();
      expect(readFileSync(await (await saved).path(), 'utf8')).toMatch(/^WEBVTT/);
      expect(reads).toBe(1);
    },
    listener,
  );
});

test('Said needs listen, and says what it could not search', async () => {
  await scanned({ Dot: {} });
  await transcribed('Dot', [says('A refund', 20_000)]);
  const { token } = await installation.json('/v1/tokens', 'POST', { name: 'rob', scopes: ['read'] });
  await open(
    'calls',
    async (page) => {
      await button(page, 'Filters').click();
      await page.getByLabel('Scan').waitFor();
      expect(await page.getByLabel('Said').count()).toBe(0);
    },
    token,
  );
  await installation.withDatabase(async (database) =>
    insertTranscript(await database.ready(), ids.Ada, { words: null, body: 'encrypted' }),
  );
  await open('calls?said=refund', async (page) => {
    await page.getByText('Some calls were not searched. Their transcripts are encrypted').waitFor();
    await page.goto(`${installation.url}/#/calls?said=refund&agent=kim`);
    await page.getByText('transcripts are encrypted, so their words cannot be searched').waitFor();
  });
});

test('Pauses sorts by who forgets, and each figure leads to its calls', async () => {
  await scanned({ Ada: {}, Bea: {}, Dot: flagged(CARD) });
  await open(
    'compliance/pauses?range=All',
    async (page) => {
      const figure = (agent: string, label: string) =>
        page.locator('tbody tr', { hasText: agent }).locator(`[data-label="${label}"]`);
      const sort = page.getByRole('link', { name: 'Forgot to pause' });
      await sort.waitFor();
      expect(await page.getByRole('rowheader').allTextContents()).toEqual(['kim', 'lee']);
      await sort.click();
      await page.locator('th[aria-sort]', { hasText: 'Forgot' }).waitFor();
      expect(await page.getByRole('rowheader').allTextContents()).toEqual(['lee', 'kim']);
      await fitsWidth(page);
      await figure('lee', 'Forgot to pause').getByRole('link', { name: '1' }).click();
      expect(await listed(page, 1)).toEqual(['Dot']);
      await region(page, 'Results').getByText('Flagged').waitFor();
      await page.goBack();
      await figure('kim', 'Scanned').getByRole('link', { name: '2' }).click();
      expect((await listed(page, 2)).sort()).toEqual(['Ada', 'Bea']);
    },
    undefined,
    PHONE,
  );
});
