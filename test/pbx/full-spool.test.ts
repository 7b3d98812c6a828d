import { afterAll, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { SmallDisk, describeAsRoot } from '../lab/small-disk.js';
import { sleep } from '../lab/wait.js';
import { Installation } from './installation.js';

const SPOOL_BYTES = 4 * 2 ** 20;
const FULL_MS = 6000;
const RECOVERY_MS = 10_000;

/** What Asterisk says when it cannot write. */
const DISK_FULL = /No space left|write failed|Failed to write/i;

describeAsRoot('a full spool').each(labVersions)(
  'a full spool on Asterisk %i (mounting it needs root)',
  (version) => {
    let spool: SmallDisk;
    // Before the rig's own hook, which removes the folder.
    afterAll(() => spool?.unmount());
    const installation = new Installation(version, {}, async ({ app }) => {
      spool = new SmallDisk(app.settings.SPOOL_DIR, SPOOL_BYTES);
    });
    const [running, begunMeanwhile] = [installation.stage(), installation.stage()];

    test('a running call and one that begins meanwhile are suspect, and are recorded again', async () => {
      const first = await running.inbound();
      await running.talk(first.customer, first.agent);
      // Asterisk holds up to two seconds of each file in memory.
      await sleep(2200);

      spool.fill();
      const second = await begunMeanwhile.inbound();
      await sleep(FULL_MS);
      spool.free();
      await sleep(RECOVERY_MS);

      await Promise.all([
        running.talk(first.customer, first.agent),
        begunMeanwhile.talk(second.customer, second.agent),
      ]);
      await Promise.all([first.customer.hangup(), second.customer.hangup()]);
      for (const scene of [running, begunMeanwhile]) {
        expect((await scene.judge()).call.recording.suspect).toEqual(expect.any(String));
      }
    });

    test('nothing is left on the PBX', () => installation.expectNothingLeft(DISK_FULL));
  },
);
