import { afterAll, expect, test } from '@jest/globals';
import { openBackend } from '../../src/cli/backend.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { recordingLog, tempFolders } from '../store/fixtures.js';
import { Installation } from '../store/installation.js';
import { Process } from '../store/service.js';
import { HOUR, UNREACHABLE, callWith, iso } from '../store/stored-calls.js';
import { listed, useChromium } from './visit.js';

const folder = tempFolders();
const visit = useChromium();
afterAll(Process.killAll);

test('the banner and the metrics name a carrier that died hours ago, and no page takes a phone for one', async () => {
  const installation = await Installation.in(folder());
  Object.assign(installation.settings, { TRUNKS: 'main,backup' });
  const { DATA_DIR, ADMIN_TOKEN: token } = installation.settings;
  const backend = await openBackend(
    loadStoreSettings(undefined, { CALLREEL_DATA_DIR: DATA_DIR }),
    recordingLog(),
  );
  const call = { direction: 'outbound', trunk: 'backup', startedAt: iso(Date.now() - 5 * HOUR) } as const;
  await backend.store.save('local', [
    callWith(call, UNREACHABLE, { endpoint: 'backup' }),
    callWith(call, { endpoint: 'backup' }, { ...UNREACHABLE, endpoint: 'desk' }),
  ]);
  await backend.close();
  const service = await installation.serve();

  await visit(
    { url: installation.url, token },
    'live',
    async (page) => {
      const banner = page.getByRole('alert').filter({ hasText: 'is failing' });
      expect(await banner.innerText()).toMatch(/^main is failing. .*The reason: Unreachable/);
      expect(await (await installation.fetch('/metrics')).text()).toContain(
        'callreel_alert{condition="carrier_failing",subject="main"} 1',
      );
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
      await banner.getByRole('link', { name: 'See the calls' }).click();
      await listed(page, 1);

      await page.goto(`${installation.url}/#/quality?range=24h`);
      await page.locator('.chart').first().waitFor();
      expect(await page.locator('.notice').allInnerTexts()).toEqual([
        expect.stringMatching(/^main is failing/),
      ]);
    },
    { viewport: { width: 360, height: 740 } },
  );
  await service.stop();
});
