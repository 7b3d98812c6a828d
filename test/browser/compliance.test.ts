import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { SECRET, receiver } from '../compliance/receiver.js';
import { type InspectedInstallation, useSetups } from '../compliance/installation.js';
import { decodeMp3, toneSpans } from '../lab/audio.js';
import { until } from '../lab/wait.js';
import { Process } from '../store/service.js';
import { LEFT_HZ, RIGHT_HZ, SpooledCall } from '../store/spooled-call.js';
import { audioOf, button, listed, playsPast, region, type Server, useChromium } from './visit.js';

const MARKUP = '<img src=x onerror=alert(1)> card';
const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true };
const visit = useChromium();

const confirm = async (page: Page, verb: string) => {
  await button(page.getByRole('dialog'), verb).click();
  await page.getByRole('dialog').waitFor({ state: 'detached' });
};

/** The point on the waveform at this share of its length. */
async function onWave(page: Page, share: number) {
  const { x, y, width, height } = await page.locator('.wave-track').boundingBox();
  return { x: x + share * width, y: y + height / 2 };
}

const selected = (page: Page) =>
  Promise.all(
    ['From', 'To'].map(async (name) =>
      Number((await page.getByLabel(name, { exact: true }).inputValue()).replace('0:', '')),
    ),
  );

describe.each(Object.entries(useSetups()))('%s', (_name, open) => {
  let installation: InspectedInstallation, hook: Awaited<ReturnType<typeof receiver>>;
  let server: Server, reader: Server;
  let [spoken, held, unwanted, expiring]: string[] = [];

  beforeAll(async () => {
    hook = await receiver(200);
    installation = await open({
      RETENTION_TAGS: 'brief=1',
      WEBHOOK_URLS: hook.url,
      WEBHOOK_SECRET: SECRET,
    });
    const calls = [
      new SpooledCall(installation.spool).talk(4000),
      new SpooledCall(installation.spool, 'Held').talk(500).pause(200_000).talk(500),
      new SpooledCall(installation.spool).talk(500),
      new SpooledCall(installation.spool, 'Ada', '+33').talk(500),
    ].map((call) => call.hangUp());
    [spoken, held, unwanted, expiring] = calls.map(({ id }) => id);
    await installation.restart(...calls);
    server = { url: installation.url, token: installation.settings.ADMIN_TOKEN };
    reader = {
      ...server,
      token: (await installation.run('token', 'create', 'rita', '--scopes', 'read')).stdout.trim(),
    };
  });
  afterAll(async () => {
    await Process.killAll();
    hook?.close();
  });

  test('a time range that is dragged over, heard and confirmed is gone from the MP3 and from the player', () =>
    visit(server, `calls/${spoken}`, async (page) => {
      const { mouse } = page;
      const [from, to, late] = [await onWave(page, 0.25), await onWave(page, 0.5), await onWave(page, 0.75)];
      await mouse.click(late.x, late.y);
      await page.getByText(/^0:0[23] \/ 0:04$/).waitFor();
      expect(await page.getByRole('form', { name: 'Redact' }).count()).toBe(0);
      expect((await installation.json('/v1/audit?action=play')).items).toEqual([]);

      await mouse.move(to.x, to.y);
      await mouse.down();
      await mouse.move(from.x, from.y, { steps: 3 });
      await mouse.up();
      expect(await selected(page)).toEqual([expect.closeTo(1, 1), expect.closeTo(2, 1)]);
      await button(page, 'Hear it').click();
      await playsPast(page, 1.9);
      await button(page, 'Play').waitFor();
      expect((await audioOf(page)).currentTime).toBeLessThan(3.9);

      const lane = () =>
        page
          .locator('.wave canvas')
          .first()
          .evaluate((canvas: HTMLCanvasElement) => canvas.toDataURL());
      const before = await lane();
      await page.getByLabel('Reason', { exact: true }).fill(MARKUP);
      await button(page, 'Redact…').click();
      await button(page, 'Redact for good').click();
      await page.getByRole('list', { name: 'Redactions' }).getByText(MARKUP).waitFor();
      await page.locator('.redacted').waitFor();
      await page.getByText('Measuring…').waitFor({ state: 'detached' });
      expect(await lane()).not.toBe(before);

      const mp3 = await installation.mp3(spoken);
      const { left, right } = await decodeMp3(mp3);
      for (const spans of [toneSpans(left, LEFT_HZ), toneSpans(right, RIGHT_HZ)]) {
        expect(spans.filter(({ fromMs, toMs }) => toMs > 1020 && fromMs < 1980)).toEqual([]);
        expect([spans[0].fromMs < 200, spans.at(-1).toMs > 3800]).toEqual([true, true]);
      }
      const [fetched] = await Promise.all([
        page.waitForResponse(/recording\.mp3/),
        button(page, 'Play').click(),
      ]);
      expect(fetched.headers().etag).toContain(
        (await installation.json(`/v1/calls/${spoken}`)).recording.sha256,
      );
      await region(page, 'Who heard or changed it')
        .getByRole('row', { name: /admin Redacted/ })
        .waitFor();

      await button(page, 'Check now').click();
      await page.getByText('The audio matches its manifest.').waitFor();
      const [bundle] = await Promise.all([
        page.waitForEvent('download'),
        button(page, 'Save bundle').click(),
      ]);
      expect(readFileSync(await bundle.path()).includes(mp3)).toBe(true);
      await button(page, 'Link').click();
      await button(page, 'Make a link').click();
      const shared = await fetch(await page.getByLabel('Playback link').inputValue());
      expect(mp3.equals(Buffer.from(await shared.arrayBuffer()))).toBe(true);
    }));

  test('a finger selects too, typed times are checked, and nothing is wider than a phone', () =>
    visit(
      server,
      `calls/${spoken}`,
      async (page) => {
        const devtools = await page.context().newCDPSession(page);
        const touch = async (type: 'touchStart' | 'touchMove', share: number) =>
          devtools.send('Input.dispatchTouchEvent', { type, touchPoints: [await onWave(page, share)] });
        await touch('touchStart', 0.5);
        await touch('touchMove', 0.6);
        await touch('touchMove', 0.75);
        await devtools.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
        expect(await selected(page)).toEqual([expect.closeTo(2, 1), expect.closeTo(3, 1)]);

        const to = page.getByLabel('To', { exact: true });
        await page.getByLabel('Reason', { exact: true }).fill('typed');
        for (const wrong of ['soon', '0:01', '1:00']) {
          await to.fill(wrong);
          await to.press('Enter');
          expect([wrong, await page.getByRole('dialog').count()]).toEqual([wrong, 0]);
        }
        await to.fill('3.25');
        await to.press('Enter');
        await page.getByRole('dialog').getByText('0:03.250').waitFor();
        await page.keyboard.press('Enter');
        await page.getByRole('dialog').waitFor({ state: 'detached' });
        expect((await installation.json(`/v1/calls/${spoken}`)).recording.redactions).toHaveLength(1);

        for (const address of [
          `calls/${spoken}`,
          'compliance/audit',
          'compliance/pauses?range=All',
          'compliance/access',
        ]) {
          await page.goto(`${server.url}/#/${address}`);
          await page.locator('table, .holders li').first().waitFor();
          expect([address, await page.evaluate('document.documentElement.scrollWidth')]).toEqual([
            address,
            360,
          ]);
        }
      },
      PHONE,
    ));

  test('a hold blocks deletion and redaction, a tag finds its call, and another recording is deleted', () =>
    visit(server, `calls/${held}`, async (page) => {
      await page.getByLabel('New tag').fill('case:7');
      await button(page, 'Add tag').click();
      await button(page, 'Remove the tag case:7').waitFor();
      await page.getByLabel('Reason for the hold').fill(MARKUP);
      await button(page, 'Place hold').click();
      await region(page, 'Tags and hold').getByText(MARKUP).waitFor();
      await page.getByText('Kept while it is under legal hold').waitFor();
      expect(await button(page, 'Delete recording…').isDisabled()).toBe(true);
      expect(await button(page, 'Redact').count()).toBe(0);
      await page.getByRole('link', { name: 'case:7' }).click();
      expect(await listed(page, 1)).toEqual(['Held']);
      expect(await page.locator('.label').allInnerTexts()).toEqual(['Legal hold', 'case:7']);

      await page.goto(`${server.url}/#/calls/${unwanted}`);
      await button(page, 'Delete recording…').click();
      await confirm(page, 'Delete for good');
      await page.getByText('The recording was deleted').waitFor();
      expect((await installation.json(`/v1/calls/${unwanted}`)).recording.deletion).toMatchObject({
        actor: 'admin',
      });
    }));

  test('a token that may only read is told so, and asks for nothing else', () =>
    visit(reader, `calls/${held}`, async (page) => {
      await page.getByText('This token cannot play recordings').waitFor();
      expect(await page.locator('.me').innerText()).toBe('rita');
      expect(await page.locator('main button').allInnerTexts()).toEqual(['Check now']);
      await page.getByRole('link', { name: 'Compliance' }).click();
      await page.getByRole('link', { name: 'All', exact: true }).click();
      await page.getByRole('row', { name: /^No agent \S 1 1 1 3:20 3:20$/ }).waitFor();
      await page.goto(`${server.url}/#/compliance/audit`);
      await page.getByText('This token cannot see this page').waitFor();
      expect((await installation.json('/v1/audit?action=refuse')).items).toEqual([]);
    }));

  test('an erasure is previewed, spares a held call, and is found in the audit log', () =>
    visit(server, 'compliance/deletion', async (page) => {
      await page.getByRole('textbox', { name: 'Number' }).fill('+4420');
      await button(page, 'Preview').click();
      await page.getByText('2 calls would be erased.').waitFor();
      await page.getByText('1 call under legal hold').waitFor();
      expect((await installation.json('/v1/calls?number=%2B4420')).items).toHaveLength(3);
      await button(page, 'Erase…').click();
      await confirm(page, 'Erase for good');
      await page.getByText('Erased 2 calls, and some are left.').waitFor();
      expect((await installation.json('/v1/calls?number=%2B4420')).items).toMatchObject([{ id: held }]);

      await page.getByRole('link', { name: 'Audit' }).click();
      await button(page, 'Filters').click();
      await page.getByLabel('What').selectOption('erase');
      await button(page, 'Search').click();
      await page.waitForURL(/#\/compliance\/audit\?action=erase$/);
      await page.reload();
      const entries = region(page, 'Entries').locator('.badge');
      await until('the entries', () => entries.count());
      expect(new Set(await entries.allInnerTexts())).toEqual(new Set(['Erased']));
    }));

  test('a possible call is erased only once it is ticked', async () => {
    const [sure, possible] = ['02079460123', '+442079460123'].map((number) =>
      new SpooledCall(installation.spool, 'Ada', number).talk(200).hangUp(),
    );
    await installation.restart(sure, possible);
    await visit(server, 'compliance/deletion', async (page) => {
      const erase = async () => {
        await button(page, 'Erase…').click();
        await page.getByRole('dialog', { name: 'Erase 1 call?' }).waitFor();
        await confirm(page, 'Erase for good');
      };
      await page.getByRole('textbox', { name: 'Number' }).fill('020 7946 0123');
      await button(page, 'Preview').click();
      await erase();
      await page.getByText('Erased 1 call, and some are left.').waitFor();
      expect((await installation.fetch(`/v1/calls/${possible.id}`)).status).toBe(200);
      await page.getByRole('checkbox', { name: '+442079460123' }).check();
      await erase();
      await page.getByText('Erased 1 call.').waitFor();
      expect((await installation.fetch(`/v1/calls/${possible.id}`)).status).toBe(404);
    });
  });

  test('what is past its retention is shown first, and deleted once that is confirmed', async () => {
    await installation.fetch(`/v1/calls/${expiring}/tags/brief`, 'PUT');
    await visit(server, `calls/${expiring}`, async (page) => {
      await page.getByText(/^Kept until .*2026, because of the tag brief\.$/).waitFor();
      await page.goto(`${server.url}/#/compliance/deletion`);
      await button(page, 'Delete those due…').click();
      await installation.fetch(`/v1/calls/${held}/tags/brief`, 'PUT');
      await installation.fetch(`/v1/calls/${held}/hold`, 'DELETE');
      await button(page.getByRole('dialog', { name: 'Delete 1 recording?' }), 'Delete for good').click();
      await page.getByText('2 calls match now, not 1. Nothing was changed.').waitFor();
      await installation.fetch(`/v1/calls/${held}/hold`, 'PUT', { reason: 'Case 7' });
      expect((await installation.json(`/v1/calls/${expiring}`)).recording.state).toBe('ready');
      await confirm(page, 'Delete for good');
      await page.getByText('Deleted 1 recording.').waitFor();
      expect((await installation.json(`/v1/calls/${expiring}`)).recording.deletion).toMatchObject({
        actor: 'admin',
        reason: 'retention',
      });
    });
  });

  test('holds are listed and released by matter, and one on deleted audio says what it keeps', async () => {
    await installation.fetch('/v1/holds?state=ended', 'POST', { matter: 'Case 8' });
    await visit(server, `calls/${expiring}`, async (page) => {
      await page.getByText('The hold keeps only the call’s details').waitFor();
      expect(await page.getByText('cannot be redacted').count()).toBe(0);
      await page.goto(`${server.url}/#/compliance/holds`);
      await button(page.getByRole('listitem').filter({ hasText: 'Case 8' }), 'Release all…').click();
      await page.getByText('Another matter still holds 1 call.').waitFor();
      await confirm(page, 'Release');
      await page.getByText('Released the hold on 2 calls.').waitFor();
      await page.getByRole('link', { name: 'Case 7' }).click();
      expect(await listed(page, 1)).toEqual(['Held']);
    });
  });

  test('webhooks are sent again from a time that is typed', () =>
    visit(server, 'compliance/access', async (page) => {
      const readies = () =>
        hook.got.filter(({ type, data }) => type === 'recording.ready' && data.call.id === held);
      await region(page, 'Webhooks').getByText('Up to date').waitFor();
      expect(readies()).toHaveLength(1);
      await page.getByLabel('Send again all events since').fill('2020-01-01');
      await button(page, 'Replay').click();
      await page.getByText(/\d+ events will be sent again/).waitFor();
      await until('the second delivery', () => readies().length === 2);
    }));
});
