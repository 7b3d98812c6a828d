import { afterAll, expect, test } from '@jest/globals';
import { InspectedInstallation } from '../compliance/installation.js';
import { tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { listed, region, useChromium } from './visit.js';

const folder = tempFolders();
const visit = useChromium();
afterAll(Process.killAll);

test("a call's page follows its attributes, shows them as text, and links to the calls that share one", async () => {
  const installation = await InspectedInstallation.embedded(folder());
  const calls = ['Ann', 'Bob', 'Cy'].map((name) =>
    new SpooledCall(installation.spool, name).talk(300).hangUp(),
  );
  await installation.restart(...calls);
  const [ann, bob] = calls.map(({ id }) => id);
  const patch = (id: string, body: object) => installation.fetch(`/v1/calls/${id}/attributes`, 'PATCH', body);
  const odd = '<b>R&D</b> #1 + 50%?';
  await patch(bob, { project: odd });

  const server = { url: installation.url, token: installation.settings.ADMIN_TOKEN };
  await visit(server, `calls/${ann}`, async (page) => {
    await region(page, 'Who and where').waitFor();
    await patch(ann, { order: 'INV/2026/001', project: odd });
    await page.getByText('Set: order, project').waitFor();
    await region(page, 'Attributes').getByRole('link', { name: odd }).click();
    expect((await listed(page, 2)).sort()).toEqual(['Ann', 'Bob']);

    await page.goto(`${installation.url}/#/calls`);
    await listed(page, 3);
    await page.getByRole('searchbox').fill('order=INV/2026/001');
    await page.keyboard.press('Enter');
    expect(await listed(page, 1)).toEqual(['Ann']);
  });
});
