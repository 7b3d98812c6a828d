import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { labVersions } from '../lab/asterisk-install.js';
import { sleep } from '../lab/wait.js';
import { Installation, ROUTINES } from '../pbx/installation.js';
import { button, listed, region, useChromium } from './visit.js';

const PHONE = { viewport: { width: 360, height: 740 } };

const expectToFit = async (page: Page) =>
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);

describe('what the dashboard says of calls that were not recorded, beside a real PBX', () => {
  const installation = new Installation(labVersions[0], {}, async ({ app, pbx }) => {
    app.settings.TRUNKS = ['dead', ...[inbound, outbound].map((scene) => scene.endpoint('customer'))].join();
    app.settings.RULES_FILE = join(pbx.etcDir, 'callreel.rules');
    writeFileSync(app.settings.RULES_FILE, 'to=555 record=no\n');
  });
  const visit = useChromium();
  const server = () => ({ url: installation.app.url, token: installation.app.settings.ADMIN_TOKEN });
  const inbound = installation.stage({
    queue: [],
    dialplan: {
      100: ['NoOp()', 'Dial(<agent>)'],
      200: ['Answer()', `Queue(<here>,${ROUTINES})`],
      555: [`Dial(<agent>,20,${ROUTINES})`],
    },
  });
  const outbound = installation.stage({
    dialplan: {
      '_+X.': [`Dial(PJSIP/\${EXTEN}@dead,20,${ROUTINES})`, `Dial(<customer>,20,${ROUTINES})`],
      300: ['Gosub(callreel-outbound,s,1)', 'Wait(30)'],
    },
  });

  test('with no calls there is no all-clear, and it says that callreel did not look before it started', () =>
    visit(server(), 'quality?range=24h', async (page) => {
      await page.getByText('There is nothing to judge').waitFor();
      await region(page, 'Coverage')
        .getByText(/^For 2[34] h.*, callreel did not look/)
        .waitFor();
      expect(await region(page, 'Coverage').locator('.tile strong').allTextContents()).toEqual([
        '–',
        'None seen',
        '0',
        expect.stringMatching(/^2[34] h/),
      ]);
      expect(await page.locator('main .good').count()).toBe(0);
    }));

  test('a card says that a missed call is not being recorded, and its figure opens that call alone', () =>
    visit(
      server(),
      'live',
      async (page) => {
        const card = page.getByRole('article');
        const shows = (state: string) => card.getByRole('status').getByText(state, { exact: true }).waitFor();

        const early = outbound.begin('agent', '300');
        await shows('Not started');
        await button(card, 'Pause').click();
        await shows('Paused');
        await early.hangup();
        await card.waitFor({ state: 'detached' });

        const excluded = await inbound.inbound('555');
        await shows('Excluded');
        expect(await card.getByRole('button').count()).toBe(0);
        await excluded.customer.hangup();
        await card.waitFor({ state: 'detached' });

        const { customer } = await inbound.inbound('100');
        await shows('Not being recorded');
        const line = `Dial in the context ${inbound.name}, extension 100, priority 2. That line needs the options ${ROUTINES}.`;
        expect(await card.getByRole('alert').innerText()).toContain(line);
        expect(await card.getByRole('button').count()).toBe(0);
        await region(page, 'Coverage').getByText('0 of 1 call').waitFor();
        await expectToFit(page);
        await customer.hangup();

        await region(page, 'Coverage')
          .getByRole('link', { name: /^Missed 1/ })
          .click();
        await listed(page, 1);
        await region(page, 'Results').locator('a.caption', { hasText: 'to 100' }).click();
        await page.getByText('This call was answered, and was not recorded.').waitFor();
        expect(await region(page, 'Recording').innerText()).toContain(line);
        await page.getByText(`Trunk ${inbound.endpoint('customer')}`).waitFor();
      },
      PHONE,
    ));

  test('one unreachable attempt names a dead carrier, though the backup took the call', async () => {
    const { customer, agent } = await outbound.outbound('+442079460000');
    await outbound.talk(customer, agent);
    await customer.hangup();
    await visit(
      server(),
      'quality?range=24h',
      async (page) => {
        expect(await page.getByRole('alert').innerText()).toMatch(
          /^dead is failing. 1 of 1 attempt \(100%\) .*The reason: Unreachable. Asterisk could not dial it/,
        );
        expect(await page.getByText('No carrier is failing').count()).toBe(0);
        await region(page, 'Inbound calls by trunk')
          .getByRole('row', { name: inbound.endpoint('customer') })
          .waitFor();
        await region(page, 'Coverage').getByText('50%').waitFor();
        await expectToFit(page);
        await page.getByRole('link', { name: 'See the calls' }).click();
        await listed(page, 1);
        await page.getByText('+442079460000').click();
        await region(page, 'Attempts').getByText('Asterisk could not dial it').waitFor();
      },
      PHONE,
    );
  });

  test('a queue with no agents has its abandoned call and waiting time', async () => {
    const customer = inbound.begin('customer', '200');
    await customer.answered;
    await sleep(1200);
    await customer.hangup();
    await installation.app.merged(await inbound.idOf('customer'));
    await visit(server(), 'quality?range=1h', async (page) => {
      const row = region(page, 'Calls by queue').getByRole('row', { name: inbound.name });
      await row.waitFor();
      const seconds = expect.stringMatching(/^[\d.]+ s$/);
      expect(await row.getByRole('cell').allTextContents()).toEqual(['1', '0', '1 (100%)', seconds, seconds]);
      await row.getByRole('link', { name: '1 (100%)' }).click();
      await listed(page, 1);
      expect(await region(page, 'Results').innerText()).toMatch(/Abandoned.*waited [\d.]+ s/);
      expect(await region(page, 'Results').locator('td.figure').textContent()).toBe('–');
    });
  });

  test('a mistake in the rules file is on the Live page, and in a metric', () =>
    visit(server(), 'live', async (page) => {
      writeFileSync(installation.app.settings.RULES_FILE, 'to=555 record=never\n');
      await page.getByRole('alert').getByText('The rules need attention.').waitFor();
      expect(await (await installation.app.fetch('/metrics')).text()).toContain('callreel_rules_problem 1\n');
    }));
});
