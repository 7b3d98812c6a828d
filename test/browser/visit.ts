import { afterAll, beforeAll, expect } from '@jest/globals';
import type { Browser, BrowserContextOptions, Locator, Page } from 'playwright-core';
import { launchChromium } from '../lab/chromium.js';
import { until } from '../lab/wait.js';

export interface Server {
  url: string;
  token: string;
  /** Where the page may go to sign in. */
  provider?: string;
}

/** One Chromium for a file of tests. Each visit has a profile of its own, and must stay on its server. */
export function useChromium() {
  let browser: Browser;
  beforeAll(async () => void (browser = await launchChromium()), 600_000);
  afterAll(() => browser?.close());

  /** An `address` of null does not sign in. */
  return async function visit(
    { url, token, provider = url }: Server,
    address: string | null,
    use: (page: Page) => Promise<void>,
    options: BrowserContextOptions = {},
  ): Promise<void> {
    const page = await browser.newPage({ locale: 'en-GB', timezoneId: 'Asia/Kolkata', ...options });
    const faults: string[] = [];
    page.setDefaultTimeout(30_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on(
      'console',
      (message) => /Content Security Policy/i.test(message.text()) && faults.push(message.text()),
    );
    page.on('request', (request) => {
      const sent = request
        .url()
        .split('#')[0]
        .replace(/^blob:/, '');
      if (![url, provider].some((each) => sent.startsWith(`${each}/`)) || sent.includes(token))
        faults.push(`asked for ${sent}`);
    });
    // A refusal is audited, so the page must not ask for what its token cannot have.
    page.on('response', (response) => response.status() === 403 && faults.push(`refused ${response.url()}`));
    try {
      await page.goto(address === null ? url : `${url}/#token=${token}`);
      if (address) await page.goto(`${url}/#/${address}`);
      await use(page);
      expect(faults).toEqual([]);
    } finally {
      await page.close();
    }
  };
}

export const button = (within: Page | Locator, name: string) =>
  within.getByRole('button', { name, exact: true });

export const region = (page: Page, name: string) => page.getByRole('region', { name, exact: true });

/** The outside party of each call that is listed, once there are this many. */
export async function listed(page: Page, count: number): Promise<string[]> {
  const parties = region(page, 'Results').locator('tbody strong');
  await until(`${count} calls to be listed`, async () => (await parties.count()) === count);
  return parties.allTextContents();
}

export const audioOf = (page: Page) =>
  page.locator('audio').evaluate(({ currentTime, duration, paused, error }: HTMLAudioElement) => ({
    currentTime,
    duration,
    paused,
    error: error?.message,
  }));

export const playsPast = (page: Page, seconds: number) =>
  until(`the player to pass ${seconds} s`, async () => (await audioOf(page)).currentTime > seconds);

/** Presses Tab until the target has the focus. */
export async function tabTo(target: Locator): Promise<void> {
  await target.waitFor();
  for (let presses = 0; presses < 80; presses++) {
    await target.page().keyboard.press('Tab');
    if (await target.evaluate((element) => element === document.activeElement)) return;
  }
  throw new Error(`The Tab key does not reach ${target}`);
}
