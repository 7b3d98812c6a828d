import { afterAll, expect, test } from '@jest/globals';
import type { Attempt } from '../../src/calls/model/attempts.js';
import { openBackend } from '../../src/cli/backend.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { recordingLog, tempFolders } from '../store/fixtures.js';
import { Installation } from '../store/installation.js';
import { Process } from '../store/service.js';
import { HOUR, UNREACHABLE, callWith, iso, refused } from '../store/stored-calls.js';
import { useChromium } from './visit.js';

const folder = tempFolders();
const visit = useChromium();
afterAll(Process.killAll);

type Made = [times: number, hoursAgo: number, attempt: Partial<Attempt>];

const GOOD: Made = [100, 5, {}];
const SILENT = { ...refused(null, 'failed'), cause: 'no-response' } as const;

test.each<[string, Made[], RegExp[]]>([
  ['every carrier gets through', [GOOD, [2, 1, refused(503, 'failed')]], [/^No carrier is failing/]],
  [
    'a carrier dies after a good day',
    [GOOD, [1, 0, UNREACHABLE]],
    [/^main is failing. 1 of 1 attempt .* in the last 15 minutes. The reason: Unreachable/],
  ],
  ['it died an hour ago', [GOOD, [2, 1, SILENT]], [/^main could not be reached 2 times/]],
  [
    'a silent carrier has fewer attempts than a refusing one',
    [
      [9, 1, refused(503, 'failed')],
      [1, 1, { ...SILENT, endpoint: 'backup' }],
    ],
    [/^backup is failing.*No response. Asterisk dialled it/, /^main is failing.*503/],
  ],
  [
    'there are too few attempts, or only cancelled ones',
    [
      [2, 1, refused(503, 'failed')],
      [1, 1, { ...refused(null, 'cancelled'), endpoint: 'backup' }],
    ],
    [/^There is too little to judge main, backup/],
  ],
])("Quality's verdict when %s", async (_name, made, notices) => {
  const installation = await Installation.in(folder());
  const { DATA_DIR, ADMIN_TOKEN: token } = installation.settings;
  const backend = await openBackend(
    loadStoreSettings(undefined, { CALLREEL_DATA_DIR: DATA_DIR }),
    recordingLog(),
  );
  const calls = made.flatMap(([length, hoursAgo, attempt]) =>
    Array.from({ length }, () =>
      callWith({ direction: 'outbound', startedAt: iso(Date.now() - hoursAgo * HOUR) }, attempt),
    ),
  );
  await backend.store.save('east', calls);
  await backend.close();
  const service = await installation.serve();

  await visit({ url: installation.url, token }, 'quality?range=24h', async (page) => {
    await page.locator('.chart').first().waitFor();
    expect(await page.locator('.notice').allInnerTexts()).toEqual(
      notices.map((text) => expect.stringMatching(text)),
    );
  });
  await service.stop();
});
