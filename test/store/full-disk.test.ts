import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { recordingKey } from '../../src/storage/storage.js';
import { InspectedInstallation } from '../compliance/installation.js';
import { SmallDisk, describeAsRoot } from '../lab/small-disk.js';
import { until } from '../lab/wait.js';
import { tempFolders } from './fixtures.js';
import { runCommand } from './service.js';
import { SpooledCall } from './spooled-call.js';

const DISK_BYTES = 64 * 2 ** 20;
const RESERVE_BYTES = DISK_BYTES / 8;
const folder = tempFolders();

describeAsRoot('a full DATA_DIR')('on a full DATA_DIR', () => {
  let installation: InspectedInstallation, disk: SmallDisk, calls: SpooledCall[], token: string;
  const reserve = () => statSync(join(disk.folder, 'callreel.db-reserve'), { throwIfNoEntry: false })?.size;
  const isStored = ({ id }: SpooledCall) => existsSync(join(disk.folder, recordingKey(id)));

  beforeEach(async () => {
    installation = await InspectedInstallation.embedded(folder());
    disk = new SmallDisk(installation.settings.DATA_DIR, DISK_BYTES);
    calls = [1, 2, 3].map(() => new SpooledCall(installation.spool).talk(500).hangUp());
    await installation.restart(...calls);
    token = (await installation.run('token', 'create', 'crm', '--scopes', 'read')).stdout.trim();
    await until('the reserve', () => reserve() === RESERVE_BYTES);
    disk.fill();
  });
  afterEach(async () => {
    await installation.service.stop('SIGKILL');
    disk.unmount();
  });

  test('the cause is named, and the admin can hold, delete and revoke', async () => {
    const [held, deleted] = calls;
    const space = { freeBytes: 0, totalBytes: DISK_BYTES };
    const full = expect.stringContaining('disk is full');
    expect(await installation.json('/v1/status')).toMatchObject({
      data: space,
      storage: space,
      store: false,
      storeProblem: full,
    });
    expect(await installation.json('/readyz')).toMatchObject({ status: 503, detail: full });
    expect(await (await installation.fetch('/metrics')).text()).toMatch(
      /^callreel_data_free_bytes 0$[^]*^callreel_storage_size_bytes 67108864$/m,
    );
    // What cannot be audited is not played.
    expect(await installation.json(`/v1/calls/${held.id}/recording.mp3`)).toMatchObject({
      code: 'store_unavailable',
      detail: full,
    });

    expect((await installation.fetch(`/v1/calls/${held.id}/hold`, 'PUT', { reason: 'dispute' })).ok).toBe(
      true,
    );
    // Whatever filled the disk takes each byte that is given up.
    disk.fill();
    expect(
      (await installation.fetch(`/v1/calls/${deleted.id}/recording`, 'DELETE', { reason: 'room' })).status,
    ).toBe(204);
    expect(calls.map(isStored)).toEqual([true, false, true]);
    disk.fill();
    expect(await installation.run('token', 'revoke', 'crm')).toMatchObject({ status: 0, stderr: '' });
    expect((await installation.fetch('/v1/status', 'GET', undefined, token)).status).toBe(401);

    disk.free();
    await until('the reserve to be whole again', () => reserve() === RESERVE_BYTES, { timeoutMs: 20_000 });
    expect(await installation.json('/readyz')).toMatchObject({ store: true });
    expect(await installation.run('verify')).toMatchObject({ status: 0 });
  });

  test('retention makes room, with serve stopped', async () => {
    await installation.service.stop();
    disk.free();
    await installation.sql('update calls set started_at = 0');
    disk.fill();
    const settings = { ...installation.settings, RETENTION_DAYS: '1' };
    expect(await runCommand(['retention'], settings)).toMatchObject({ status: 0, stderr: '' });
    expect(calls.map(isStored)).toEqual([false, false, false]);
  });
});
