import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import type { Locator, Page } from 'playwright-core';
import { InspectedInstallation } from '../compliance/installation.js';
import { labVersions } from '../lab/asterisk-install.js';
import { Postgres } from '../lab/postgres.js';
import { Proxy } from '../lab/proxy.js';
import { sleep, until } from '../lab/wait.js';
import { Installation } from '../pbx/installation.js';
import { tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { button, listed, useChromium } from './visit.js';

const visit = useChromium();
const folder = tempFolders();

const shows = (within: Page | Locator, text: string) =>
  within.getByRole('status').getByText(text, { exact: true }).waitFor();

/** The requests that the page sends from now on. */
function watch(page: Page, path: RegExp): string[] {
  const sent: string[] = [];
  page.on('request', (request) => path.test(request.url()) && sent.push(request.url()));
  return sent;
}

describe('live cards, beside a real PBX and PostgreSQL', () => {
  let postgres: Postgres, database: Proxy, network: Proxy;
  const installation = new Installation(labVersions[0], {}, async ({ app }) => {
    postgres = await Postgres.start();
    const url = new URL(await postgres.createDatabase());
    database = await Proxy.to(Number(url.port));
    url.port = String(database.port);
    app.settings.DATABASE_URL = url.href;
    network = await Proxy.to(Number(app.settings.HTTP_PORT));
  });
  afterAll(async () => {
    for (const proxy of [database, network]) proxy?.close();
    await postgres?.stop();
  });
  const server = (token = installation.app.settings.ADMIN_TOKEN) => ({
    url: installation.app.url.replace(/\d+$/, String(network.port)),
    token,
  });
  const [tapped, neighbour, silent] = Array.from({ length: 3 }, () => installation.stage());
  const frozen = { app: installation.stage(), pbx: installation.stage() };
  const busy = installation.stage({ cast: { second: {} } });

  test('no taps or keys on Pause resume a call, though the cards move', () =>
    visit(server(), 'live', async (page) => {
      const resumes = watch(page, /\/resume/);
      const other = await neighbour.inbound('in', { callerName: 'Other' });
      const { customer, agent } = await tapped.inbound('in', { callerName: 'Payer' });
      const card = page.getByRole('article', { name: 'Payer' });
      await neighbour.command('pause');
      await tapped.talk(customer, agent);

      await button(card, 'Pause').hover();
      for (const gapMs of [100, 200, 300, 450, 0, 0, 50, 1000, 100, 0]) {
        await page.mouse.down();
        await page.mouse.up();
        await sleep(gapMs);
      }
      await shows(card, 'Paused');
      for (const name of ['Pause', 'Pause and lock']) {
        await button(card, name).focus();
        for (const key of ['Enter', 'Space']) {
          for (let repeat = 0; repeat < 5; repeat++) await page.keyboard.down(key).then(() => sleep(30));
          await page.keyboard.up(key);
        }
      }
      await card.getByText('Locked', { exact: true }).waitFor();
      await tapped.tellSecret(customer, agent);

      // However far the cards move up or down, no column of pixels has both kinds of button.
      const widths = [320, 360, 800, 1280];
      const spans: Record<string, { name: string; left: number; right: number }[]> = {};
      async function measure(buttons: number) {
        const all = page.getByRole('article').getByRole('button', { name: /^(Pause|Resume)/ });
        await until(`${buttons} buttons`, async () => (await all.count()) === buttons);
        for (const width of widths) {
          await page.setViewportSize({ width, height: 720 });
          const found = await all.evaluateAll((elements) =>
            elements.map((each) => ({ name: each.textContent, ...each.getBoundingClientRect().toJSON() })),
          );
          (spans[width] ??= []).push(...found);
        }
      }
      await measure(6);
      await other.customer.hangup();
      await measure(3);
      await card.getByRole('link').click();
      await page.getByRole('heading', { name: 'Payer' }).waitFor();
      await measure(3);
      for (const width of widths) {
        const of = (kind: string) => spans[width].filter(({ name }) => name.includes(kind));
        const shared = of('Resume').filter((a) =>
          of('Pause').some((b) => a.left < b.right && b.left < a.right),
        );
        expect([width, of('Resume').length, shared]).toEqual([width, 4, []]);
      }

      expect(resumes).toEqual([]);
      expect((await tapped.end(customer, agent)).call.recording.pauses).toHaveLength(1);
    }));

  test('a silent network ends "Paused" and "Connected", and a pause while offline is never sent later', () =>
    visit(server(), 'live', async (page) => {
      const { customer, agent } = await silent.inbound('in', { callerName: 'Silent' });
      const card = page.getByRole('article', { name: 'Silent' });
      await button(card, 'Pause').click();
      await shows(card, 'Paused');
      await shows(page, 'Connected');

      network.freeze();
      await agent.press('#3');
      await shows(card, 'Last seen paused');
      expect(await card.getByRole('timer').innerText()).toMatch(/^0:\d\d ago$/);
      await shows(page, 'No connection');
      network.thaw();
      await shows(card, 'Recording');
      await shows(page, 'Connected');

      const pauses = watch(page, /\/pause/);
      await page.context().setOffline(true);
      await button(card, 'Pause').click();
      await card.getByText('The pause is NOT confirmed.').waitFor();
      await page.context().setOffline(false);
      await card.getByText('The PBX now says: Recording.').waitFor();
      expect(pauses).toHaveLength(1);
      await customer.hangup();
    }));

  test.each(['app', 'pbx'] as const)(
    'a pause while the %s is frozen shows beside its warning, with Resume',
    (part) =>
      visit(server(), 'live', async (page) => {
        const { customer } = await frozen[part].inbound('in', { callerName: part });
        const card = page.getByRole('article', { name: part });
        const warning = card.getByText('The pause is NOT confirmed.');
        await shows(card, 'Recording');

        process.kill(installation[part].pid, 'SIGSTOP');
        try {
          await button(card, 'Pause').click();
          await warning.waitFor();
          await shows(card, 'Last seen recording');
          await page.getByText('Connected', { exact: true }).waitFor({ state: 'detached' });
        } finally {
          process.kill(installation[part].pid, 'SIGCONT');
        }
        // The page's pause is refused if the link was given up just before it. The same person then pauses by API.
        await until(
          'the call to be paused',
          async () => (await frozen[part].command('pause')).status === 200,
          {
            timeoutMs: 30_000,
            intervalMs: 300,
          },
        );
        await shows(card, 'Paused');
        expect(await warning.isVisible()).toBe(true);
        await button(card, 'Resume').click();
        await shows(card, 'Recording');
        expect(await warning.count()).toBe(0);
        await customer.hangup();
      }),
  );

  test('with the database silent, Live and My call pause each of two calls', async () => {
    const limits = ['--scopes', 'control', '--agents', busy.endpoint('agent')];
    const token = (await installation.app.run('token', 'create', 'agent', ...limits)).stdout.trim();
    const headers = { authorization: `Bearer ${token}` };
    await until('the token to work', async () => (await fetch(`${server().url}/v1/me`, { headers })).ok, {
      intervalMs: 300,
    });
    database.freeze();
    await busy.inbound('in', { callerName: 'First' });
    busy.dial('second', 'in', { callerName: 'Second' });
    await busy.answer('agent');
    const cardOf = (page: Page, name: string) => page.getByRole('article', { name });

    await visit(server(token), '', async (page) => {
      await page.getByText('You are on 2 calls.').waitFor();
      await button(cardOf(page, 'Second'), 'Pause').click();
      await shows(cardOf(page, 'Second'), 'Paused');
      await shows(cardOf(page, 'First'), 'Recording');
    });
    await visit(server(), 'live', async (page) => {
      await button(cardOf(page, 'First'), 'Pause').click();
      await shows(page, 'Database down');
      for (const name of ['First', 'Second']) await shows(cardOf(page, name), 'Paused');
      await cardOf(page, 'First').getByRole('link').click();
      await page.getByRole('heading', { name: 'Call', exact: true }).waitFor();
      await button(page, 'Resume').click();
      await shows(page, 'Recording');
    });
    database.thaw();
  });
});

describe('an open page', () => {
  let installation: InspectedInstallation, erased: SpooledCall, kept: SpooledCall, token: string;
  beforeAll(async () => {
    installation = await InspectedInstallation.embedded(folder());
    [erased, kept] = [
      new SpooledCall(installation.spool, 'Erased caller', '+442079460000'),
      new SpooledCall(installation.spool, 'Kept caller', '+442079460001'),
    ].map((call) => call.talk(500).hangUp());
    await installation.restart(erased, kept);
    token = (await installation.run('token', 'create', 'lead', '--scopes', 'read,listen,tag')).stdout.trim();
    await until(
      'the token to work',
      async () => (await installation.fetch('/v1/me', 'GET', undefined, token)).ok,
      { intervalMs: 300 },
    );
  });
  afterAll(() => Process.killAll());

  test("follows a colleague's tag and erasure, and asks no more after a 404", () =>
    visit({ url: installation.url, token }, `calls/${erased.id}`, (page) =>
      visit({ url: installation.url, token }, 'calls', async (list) => {
        await listed(list, 2);
        await button(page, 'Play').waitFor();
        await installation.fetch(`/v1/calls/${erased.id}/tags/dispute`, 'PUT');
        await page.getByRole('link', { name: 'dispute' }).waitFor();

        await installation.json('/v1/erasures', 'POST', { number: '+442079460000' });
        await until('the page to drop the call', async () => (await page.title()) === 'Call · callreel');
        await page.getByText('This could not be loaded.').waitFor();
        const asked = watch(page, new RegExp(erased.id));
        expect(await page.content()).not.toMatch(/Erased caller|2079460000|<audio/);
        expect(await listed(list, 1)).toEqual(['Kept caller']);
        for (let polls = 0; polls < 2; polls++) await page.waitForRequest('**/v1/status');
        expect(asked).toEqual([]);
      }),
    ));

  test('loads after a failed first request, follows a change of role, and holds no connection while hidden', () =>
    visit({ url: installation.url, token }, `calls/${kept.id}`, async (page) => {
      await button(page, 'Play').waitFor();
      await page.route('**/v1/me', (route) => route.abort(), { times: 1 });
      await page.route('**/waveform', (route) => route.fulfill({ status: 502 }), { times: 1 });
      const open = new Set<object>();
      page.on('request', (request) => open.add(request));
      page.on('requestfinished', (request) => open.delete(request));
      page.on('requestfailed', (request) => open.delete(request));
      await page.reload();
      await page.waitForResponse((response) => response.url().endsWith('/waveform') && response.ok());
      await page.getByText('This could not be loaded.').waitFor({ state: 'detached' });

      const setHidden = (value: boolean) =>
        page.evaluate((hidden) => {
          Object.defineProperties(document, {
            hidden: { value: hidden, configurable: true },
            visibilityState: { value: hidden ? 'hidden' : 'visible', configurable: true },
          });
          document.dispatchEvent(new Event('visibilitychange', { bubbles: true }));
        }, value);
      await setHidden(true);
      await until('every request to end', () => open.size === 0);
      const asked = watch(page, /\/v1\//);
      await installation.sql("UPDATE tokens SET scopes = 'read' WHERE name = 'lead'");
      await sleep(2500);
      expect([asked, await page.locator('audio').count()]).toEqual([[], 1]);

      await setHidden(false);
      await page.locator('audio').waitFor({ state: 'detached' });
      expect(asked.filter((url) => /waveform|playback/.test(url))).toEqual([]);
    }));

  test('the event stream has a heartbeat, which is an event only for those who ask', async () => {
    for (const [query, beat] of [
      ['', /\n\n:\n\n$/],
      [
        '?heartbeat=true',
        /(event: heartbeat\ndata: \{"ari":false,"ami":false,"reconciled":false,"ageMs":\d+\}\n\n){2}/,
      ],
    ] as const) {
      let text = '';
      const { body } = await installation.fetch(`/v1/events${query}`);
      for await (const part of body.pipeThrough(new TextDecoderStream()))
        if (beat.test((text += part))) break;
      expect([beat.test(text), text.includes('data:')]).toEqual([true, Boolean(query)]);
    }
  });
});
