import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Locator, Page } from 'playwright-core';
import type { Attempt } from '../../src/calls/model/attempts.js';
import type { Call } from '../../src/calls/call.js';
import { openBackend } from '../../src/cli/backend.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { qualityPage } from '../bench/queries/questions.js';
import { recordingLog, tempFolders } from '../store/fixtures.js';
import { Installation } from '../store/installation.js';
import { Process } from '../store/service.js';
import { HOUR, UNREACHABLE, callWith, iso, pausedCall, refused } from '../store/stored-calls.js';
import { listed, region, useChromium } from './visit.js';

const folder = tempFolders();
const visit = useChromium();
afterAll(Process.killAll);

const startedAt = iso(Date.now() - 2 * HOUR);
const SILENT = { ...refused(null, 'failed'), cause: 'no-response' } as const;
const times = (length: number, make: () => Call) => Array.from({ length }, make);

/** Each makes at most one attempt, so that a count of attempts is one of calls too. */
const outbound = (...attempt: Partial<Attempt>[]) =>
  callWith(
    { direction: 'outbound', startedAt, to: { number: '+442079460000' }, agents: ['Ada'] },
    ...attempt,
  );

function inbound(changes: Partial<Call>, recording: Partial<Call['recording']> = {}): Call {
  const call = callWith({ direction: 'inbound', startedAt, trunk: 'line', queues: ['sales'], ...changes });
  return { ...call, recording: { ...call.recording, ...recording } };
}

const ANSWERED = { answeredAt: startedAt, waitMs: 900, agents: ['Cy'] };
const CALLS = [
  ...times(2, () => outbound({})),
  ...times(4, () => outbound(SILENT)),
  ...times(3, () => outbound(refused(503, 'failed'))),
  ...times(2, () => outbound(refused(500, 'failed'))),
  ...[refused(404, 'rejected'), refused(486, 'busy'), refused(null, 'cancelled')].map((each) =>
    outbound(each),
  ),
  ...[refused(503, 'failed'), ...Array(2).fill(refused(null, 'failed'))].map((each) =>
    outbound({ ...each, endpoint: 'iax' }),
  ),
  ...[SILENT, UNREACHABLE, ...Array(9).fill({})].map((each) => outbound({ ...each, endpoint: 'backup' })),
  { ...outbound({ endpoint: 'backup' }), agents: ['ada'] },
  outbound(),
  ...times(3, () => inbound(ANSWERED)),
  inbound(ANSWERED, { missed: true }),
  ...[inbound(ANSWERED, { excluded: true }), inbound({}, { excluded: true })],
  ...times(2, () => inbound({ abandoned: true, waitMs: 4000 })),
  inbound({ state: 'live' }),
  pausedCall({ startedAt, agents: ['Bo', 'Cy'] }, ['Bo', 130_000]),
  pausedCall({ startedAt, agents: ['Bo'] }, ['Bo', 2000], [null, 500]),
];

let installation: Installation;

beforeAll(async () => {
  installation = await Installation.in(folder());
  const settings = loadStoreSettings(undefined, { CALLREEL_DATA_DIR: installation.settings.DATA_DIR });
  const backend = await openBackend(settings, recordingLog());
  await backend.store.save('elsewhere', CALLS);
  await backend.close();
  await installation.serve();
});

const open = (address: string, use: (page: Page) => Promise<void>) =>
  visit({ url: installation.url, token: installation.settings.ADMIN_TOKEN }, address, use);

/** Each link leads to as many calls as the pattern finds in its label. Resolves to those numbers. */
async function followed(links: Locator, pattern = /^(\d+)/): Promise<number[]> {
  await links.first().waitFor({ state: 'attached' });
  const all = await links.evaluateAll((each: HTMLAnchorElement[]) =>
    each.map((link) => ({
      query: link.hash.split('?')[1],
      label: `${link.ariaLabel ?? (link.closest('.notice') ?? link).textContent} ${link.title}`,
    })),
  );
  const figures = [];
  for (const { query, label } of all) {
    const { items } = await installation.json(`/v1/calls?${query}&limit=500`);
    expect([label, query, items.length]).toEqual([label, query, Number(pattern.exec(label)?.[1])]);
    figures.push(items.length);
  }
  return figures;
}

test('every count on Quality links to exactly the calls that it counts', () =>
  open('quality?range=24h', async (page) => {
    const column = (card: string, label: string) => region(page, card).locator(`[data-label="${label}"] a`);
    const tile = (name: string) => page.locator('a.tile', { hasText: new RegExp(`^${name}`) });

    expect(await followed(page.locator('.notice a'), /(\d+) (?:of|times)/)).toEqual([10, 3, 2]);
    expect(await followed(tile('Attempts'), /(\d+)/)).toEqual([29]);
    expect(await followed(tile('ASR'), /%(\d+) answered/)).toEqual([12]);
    expect(await followed(column('Carriers', 'Attempts'))).toEqual([14, 3, 12]);
    expect(await followed(column('Attempts by agent', 'Attempts'))).toEqual([29]);
    expect(await followed(column('Dialled countries', 'Attempts'))).toEqual([29]);
    expect(await followed(page.locator('.comparison a', { hasText: '×' }), /× (\d+) attempt/)).toEqual([
      4, 2, 1, 5, 5,
    ]);
    await followed(page.locator('.mix a'), /(\d+) attempts?$/);
    expect(await followed(region(page, 'SIP codes').locator('a.slice'), /(\d+) $/)).toHaveLength(8);

    for (const card of ['Calls by queue', 'Inbound calls by trunk']) {
      expect(await followed(column(card, 'Calls'))).toEqual([8]);
      expect(await followed(column(card, 'Answered'))).toEqual([5]);
    }
    expect(await followed(column('Calls by queue', 'Abandoned'))).toEqual([2]);
    expect(await followed(tile('Recorded'), /%(\d+) of/)).toEqual([3]);
    expect(await followed(tile('Missed').or(tile('Excluded')), /(\d+)/)).toEqual([1, 1]);

    await region(page, 'Carriers').getByRole('link', { name: 'No response × 4 attempts' }).click();
    await listed(page, 4);
  }));

test('Quality asks what its benchmark does', () =>
  open('calls', async (page) => {
    const withoutTimes = (path: string) => {
      const { pathname, searchParams } = new URL(path, installation.url);
      for (const name of ['since', 'until']) searchParams.delete(name);
      searchParams.sort();
      return `${pathname}?${searchParams}`;
    };
    const asked = new Set<string>();
    await region(page, 'Results').waitFor();
    page.on(
      'request',
      (request) => /stats|coverage/.test(request.url()) && asked.add(withoutTimes(request.url())),
    );
    const timeZone = await page.evaluate(() => Intl.DateTimeFormat().resolvedOptions().timeZone);

    await page.goto(`${installation.url}/#/quality?range=30d`);
    await region(page, 'SIP codes').waitFor();
    const expected = qualityPage(timeZone, ['backup', 'iax', 'main']).flat().map(withoutTimes);
    // Without TRUNKS, the page need not ask which endpoints are carriers.
    const unasked = '/v1/stats?direction=outbound&groupBy=trunk';
    expect(asked).toEqual(new Set(expected.filter((path) => path !== unasked)));
  }));

test('Pauses lists every agent of a call that has ended, with links to the calls', () =>
  open('compliance/pauses', async (page) => {
    const rows = page.locator('table.agents tbody tr');
    const column = (place: number) => rows.locator(`td:nth-of-type(${place}) a`);
    expect(await followed(column(1))).toEqual([2, 30, 6]);
    expect(await rows.locator('th').allTextContents()).toEqual([
      'Bo',
      'No agent',
      expect.stringMatching(/^ada$/i),
      'Cy',
    ]);
    expect(await followed(column(2))).toEqual([2, 1]);
    expect(await followed(column(4))).toEqual([1]);
    await rows.first().getByRole('link', { name: '2:10' }).click();
    await listed(page, 1);
  }));
