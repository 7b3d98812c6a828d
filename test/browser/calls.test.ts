import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { until } from '../lab/wait.js';
import { LEG, OUTBOUND, Installation } from '../pbx/installation.js';
import { LOST_AT_RESUME_MS } from '../pbx/scene.js';
import { audioOf, button, listed, playsPast, region, tabTo, useChromium } from './visit.js';

const NAME = '<img src=x onerror=alert(1)><b>R&D';

describe('the dashboard, beside a real PBX', () => {
  const installation = new Installation(labVersions[0]);
  const visit = useChromium();
  const server = () => ({ url: installation.app.url, token: installation.app.settings.ADMIN_TOKEN });
  const payment = installation.stage();
  const unconfirmed = installation.stage();
  const sales = installation.stage({
    cast: { shaky: {}, steady: {} },
    dialplan: { '_+X.': [OUTBOUND, `Dial(<shaky>,20,${LEG})`, `Dial(<steady>,20,${LEG})`] },
  });

  test('a button pauses and locks a call, whose page then plays it and shows the pause', () =>
    visit(server(), 'live?warnAfter=1', async (page) => {
      await page.getByText('No calls right now').waitFor();
      const { customer, agent } = await payment.inbound('in', { callerName: NAME });
      const card = page.getByRole('article', { name: NAME });
      const shows = (state: string) => card.getByRole('status').getByText(state, { exact: true }).waitFor();
      await shows('Recording');
      expect(await card.locator('img, b').count()).toBe(0);
      await payment.talk(customer, agent);

      await button(card, 'Pause and lock').click();
      await card.getByText('Locked', { exact: true }).waitFor();
      await agent.press('#3');
      await payment.tellSecret(customer, agent);
      await shows('Paused');
      await card.getByText('Long pause.').waitFor();
      await button(card, 'Resume').click();
      await shows('Recording');
      await payment.talk(customer, agent, LOST_AT_RESUME_MS);
      await agent.press('#1');
      await shows('Paused');
      await button(card, 'Resume').click();
      await card.getByText('Somebody else has paused this call.').waitFor();
      await payment.tellSecret(customer, agent);
      await button(card, 'Resume anyway').click();
      await shows('Recording');
      await payment.talk(customer, agent, LOST_AT_RESUME_MS);
      await agent.press('#1');
      await shows('Paused');
      await payment.tellSecret(customer, agent);

      // Under a moving pointer, the call's place stays taken.
      const vacated = async () => {
        await page.locator('.live-calls').dispatchEvent('pointermove');
        return page.getByText('Call ended').isVisible();
      };
      await vacated();
      const [{ call }] = await Promise.all([payment.end(customer, agent), until('the card to go', vacated)]);

      await region(page, 'Latest calls').getByText(NAME).click();
      await button(page, 'Play').click();
      await playsPast(page, 0.5);
      expect(await page.title()).toBe(`${NAME} · callreel`);
      expect(await page.locator('main img').count()).toBe(0);
      const { durationMs, pauses, sha256 } = call.recording;
      expect(Math.abs((await audioOf(page)).duration * 1000 - durationMs)).toBeLessThan(250);
      expect(await page.getByRole('list', { name: 'Pauses' }).innerText()).toMatch(
        /Paused for [\d.]+ m?s by admin\s+at .*button or API[^]*Locked[^]*by scene1-agent\s+at .*keypad/,
      );
      const [wave, cut] = await Promise.all(
        ['.wave', '.cut'].map((part) => page.locator(part).first().boundingBox()),
      );
      expect((cut.x - wave.x) / wave.width).toBeCloseTo(pauses[0].offsetMs / durationMs, 2);

      const [download] = await Promise.all([
        page.waitForEvent('download'),
        page.getByLabel('Download').click(),
      ]);
      expect(
        createHash('sha256')
          .update(readFileSync(await download.path()))
          .digest('hex'),
      ).toBe(sha256);
    }));

  test('the failing carrier is named, and a figure opens its calls', async () => {
    for (const [index, code] of [503, 503, 486, 503, 500].entries()) {
      const agent = sales.dial('agent', `+4420794600${index}`);
      (await sales.phones.shaky.incoming()).reject(code);
      const answer = await sales.phones.steady.incoming();
      await answer.answer();
      await agent.answered;
      await agent.hangup();
    }
    const [shaky, steady] = ['shaky', 'steady'].map((role) => sales.endpoint(role));

    await visit(server(), 'quality', async (page) => {
      expect(await page.getByRole('alert').innerText()).toMatch(
        new RegExp(`^${shaky} is failing. 4 of 5 attempts \\(80%\\).*503 Service Unavailable. .*overloaded`),
      );
      const row = (name: string) => region(page, 'Carriers').getByRole('row', { name });
      const figures = async (name: string) =>
        (await row(name).getByRole('cell').allTextContents()).slice(0, 3);
      expect([await figures(shaky), await figures(steady)]).toEqual([
        ['5', '0%', '20%'],
        ['5', '100%', '100%'],
      ]);
      await page.getByRole('link', { name: 'See the calls' }).click();
      expect(await listed(page, 4)).toEqual(['+44207946004', '+44207946003', '+44207946001', '+44207946000']);

      for (const range of ['5m', '24h', '30d']) {
        await page.goto(`${installation.app.url}/#/quality?range=${range}`);
        await region(page, 'SIP codes')
          .getByRole('link', { name: /^486 Busy Here, .*: 1$/ })
          .click();
        expect(await listed(page, 1)).toEqual(['+44207946002']);
      }
      await page.getByText('+44207946002').click();
      await region(page, 'Attempts').getByText('The called party is on another call.').waitFor();
      expect(await region(page, 'Attempts').locator('.code').allTextContents()).toEqual(['486', '200']);
    });
  });

  test('filters live in the address, and the export follows them', () =>
    visit(server(), 'calls', async (page) => {
      await listed(page, 6);
      await button(page, 'Filters').click();
      await page.getByLabel('Direction').selectOption('outbound');
      await page.getByLabel('SIP code').fill('500');
      await page.getByLabel('From', { exact: true }).fill('2020-01-01');
      await page.getByLabel('Time (optional)').first().fill('05:30');
      await button(page, 'Search').click();
      await listed(page, 1);
      expect(decodeURIComponent(page.url())).toContain(
        '#/calls?direction=outbound&sipCode=500&since=2020-01-01T00:00:00.000Z',
      );
      await page.reload();
      expect(await listed(page, 1)).toEqual(['+44207946004']);

      const [csv] = await Promise.all([page.waitForEvent('download'), button(page, 'Export CSV').click()]);
      expect(readFileSync(await csv.path(), 'utf8').match(/\+44\d+/g)).toEqual(['+44207946004']);
      await page.getByRole('link', { name: 'SIP code 500' }).click();
      await listed(page, 5);
      await page.goBack();
      await listed(page, 1);

      await page.getByRole('searchbox', { name: 'Search' }).fill('999');
      await page.keyboard.press('Enter');
      await page.getByText('No calls match').waitFor();
      await page.goto(`${installation.app.url}/#/calls?sipCode=busy`);
      expect(await page.getByRole('alert').innerText()).toContain('“SIP code” must be');
    }));

  test('the keyboard alone signs in, plays a call, reads a chart and signs out', () =>
    visit(server(), null, async (page) => {
      const { keyboard } = page;
      const enter = (target: Parameters<typeof tabTo>[0]) =>
        tabTo(target).then(() => keyboard.press('Enter'));
      await page.locator('input:focus').waitFor();
      await keyboard.insertText('not-the-token');
      await keyboard.press('Enter');
      await page.getByText('That is not the token.').waitFor();
      await keyboard.press('Control+A');
      await keyboard.insertText(server().token);
      await keyboard.press('Enter');

      await enter(page.getByRole('link', { name: NAME }));
      await tabTo(page.getByRole('slider'));
      await keyboard.press('Space');
      await playsPast(page, 0.1);
      await enter(page.getByRole('link', { name: 'Quality', exact: true }));
      await enter(page.getByRole('link', { name: '7d' }));
      await page.getByText('in the last 7 days').waitFor();
      const columns = region(page, 'ASR').locator('.whole');
      await tabTo(columns.last());
      await keyboard.press('ArrowLeft');
      const yesterday = await columns.nth((await columns.count()) - 2).getAttribute('href');
      await keyboard.press('Enter');
      await page.waitForURL(`${installation.app.url}/${yesterday}`);
      await enter(button(page, 'Sign out'));
      await page.reload();
      await button(page, 'Sign in').waitFor();
    }));

  test('no view is wider than a phone, and the theme follows the system until it is switched', () =>
    visit(
      server(),
      '',
      async (page) => {
        const views = {
          live: 'table',
          calls: 'table',
          [`calls/${await payment.id()}`]: '.wave',
          quality: '.chart',
        };
        for (const [address, content] of Object.entries(views)) {
          await page.goto(`${installation.app.url}/#/${address}`);
          await page.locator(content).first().waitFor();
          expect([address, await page.evaluate('document.documentElement.scrollWidth')]).toEqual([
            address,
            360,
          ]);
        }
        const red = async () =>
          Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).background')));
        expect(await red()).toBeLessThan(50);
        await button(page, 'Switch theme').click();
        await page.reload();
        expect(await red()).toBeGreaterThan(200);
      },
      { viewport: { width: 360, height: 740 }, colorScheme: 'dark' },
    ));

  test('a pause is not shown before its 200, and one that is not confirmed is loud', () =>
    visit(server(), '', async (page) => {
      await unconfirmed.inbound();
      const card = page.getByRole('article');
      const state = card.getByRole('status');

      // The PBX pauses and the feed tells of it, but the answer is lost on its way.
      let loseAnswer: () => Promise<void>;
      await page.route('**/pause', async (route) => {
        await route.fetch();
        loseAnswer = () => route.abort();
      });
      await state.getByText('Recording').waitFor();
      await button(card, 'Pause').click();
      await page.getByText('1 paused').waitFor();
      await until('the answer', () => Boolean(loseAnswer));
      expect(await state.innerText()).toBe('Pausing…');
      await loseAnswer();
      expect(await card.getByRole('alert').innerText()).toContain('The pause is NOT confirmed');
      await page.unroute('**/pause');
      await button(card, 'Pause').click();
      await state.getByText('Paused', { exact: true }).waitFor();

      await installation.pbx.kill();
      await state.getByText('Last seen paused').waitFor();
      await page.getByText('ARI down, AMI down').waitFor();
      await button(card, 'Resume').click();
      expect(await card.getByRole('alert').innerText()).toContain('Resuming was not confirmed.');
      await installation.app.stop();
      await page.getByText('No connection.').waitFor();
    }));
});
