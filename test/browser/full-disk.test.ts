import { expect, test } from '@jest/globals';
import { SmallDisk, describeAsRoot } from '../lab/small-disk.js';
import { tempFolders } from '../store/fixtures.js';
import { Installation } from '../store/installation.js';
import { useChromium } from './visit.js';

const folder = tempFolders();

describeAsRoot('the dashboard on a full disk')('the dashboard on a full disk', () => {
  const visit = useChromium();

  test('names the disks, and says why calls wait', async () => {
    const installation = await Installation.in(folder());
    const disk = new SmallDisk(installation.settings.DATA_DIR, 32 * 2 ** 20);
    try {
      await installation.serve();
      await installation.fetch('/v1/calls');
      disk.fill();
      await visit(
        { url: installation.url, token: installation.settings.ADMIN_TOKEN },
        'live',
        async (page) => {
          await page.getByText('DATA_DIR cannot be written. The disk is full.').waitFor({ timeout: 45_000 });
          expect(await page.getByText(/^The disk of .* is nearly full/).count()).toBe(2);
        },
      );
    } finally {
      disk.unmount();
    }
  });
});
