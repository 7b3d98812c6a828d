import { existsSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { SmallDisk, describeAsRoot } from '../lab/small-disk.js';
import { until } from '../lab/wait.js';
import { Installation } from './installation.js';

describeAsRoot('a broken DATA_DIR').each(labVersions)('on Asterisk %i, with DATA_DIR broken', (version) => {
  let disk: SmallDisk, token: string;
  // Before the rig's own hook, which removes the folder.
  afterAll(() => disk?.unmount());
  const installation = new Installation(version, {}, async ({ app }) => {
    disk = new SmallDisk(app.settings.DATA_DIR, 32 * 2 ** 20);
    app.settings.DATA_DIR = join(disk.folder, 'data');
  });
  const data = (name = '') => join(installation.app.settings.DATA_DIR, name);

  function damageDatabase(damage: (bytes: Buffer) => Buffer) {
    const bytes = readFileSync(data('callreel.db'));
    writeFileSync(data('callreel.db'), damage(bytes));
    return () => writeFileSync(data('callreel.db'), bytes);
  }

  /** Each does its damage, and returns the repair. */
  const faults: [name: string, cause: RegExp, damage: () => () => void][] = [
    [
      'full',
      /disk is full/,
      () => {
        rmSync(data('callreel.db-reserve'), { force: true });
        disk.fill();
        return () => disk.free();
      },
    ],
    [
      'read-only',
      /read-only/,
      () => {
        disk.remount('ro');
        return () => disk.remount('rw');
      },
    ],
    [
      'missing',
      /missing/,
      () => {
        const [away, volume] = [join(disk.folder, 'away'), join(disk.folder, 'volume')];
        renameSync(data(), away);
        symlinkSync(volume, data());
        return () => renameSync(away, volume);
      },
    ],
    ['truncated', /damaged/, () => damageDatabase((bytes) => bytes.subarray(0, bytes.length / 2))],
    ['garbage', /damaged/, () => damageDatabase((bytes) => Buffer.alloc(bytes.length, 'garbage'))],
  ];

  for (const [name, cause, damage] of faults) {
    const scene = installation.stage();
    test(`${name}: serve says why it is not ready, pauses, and stores the call after the repair`, async () => {
      const { app } = installation;
      token ??= (await app.run('token', 'create', 'crm', '--scopes', 'control')).stdout.trim();
      await until('the cached token', () => existsSync(data('token-hashes.json')));
      await app.stop();
      const repair = damage();
      await app.start({ waitUntilReady: false });
      await until('the PBX', async () => (await app.api('/readyz')).body.reconciled, { timeoutMs: 20_000 });
      expect(await app.api('/readyz')).toMatchObject({
        status: 503,
        body: { store: false, detail: expect.stringMatching(cause) },
      });

      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      const path = `/v1/endpoints/${scene.endpoint('agent')}`;
      // The cache of tokens is in DATA_DIR.
      const headers = { authorization: `Bearer ${name === 'missing' ? app.settings.ADMIN_TOKEN : token}` };
      expect((await fetch(`${app.url}${path}/pause`, { method: 'POST', headers })).status).toBe(200);
      await scene.tellSecret(customer, agent);
      const resumed = await app.api(`${path}/resume?force=true`, 'POST');
      expect(resumed.status).toBe(200);
      await scene.talk(customer, agent);
      await scene.takePayment(customer, agent);
      await customer.hangup();

      repair();
      await app.untilStatus('/readyz', 200);
      expect((await scene.judge(resumed.body.id)).call.recording.pauses).toHaveLength(2);
    });
  }

  test('nothing is left on the PBX', () =>
    installation.expectNothingLeft(/Web ?socket (closed abruptly|read error)/i));
});
