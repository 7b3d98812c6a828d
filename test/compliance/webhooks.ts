import { rmSync, symlinkSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { until } from '../lab/wait.js';
import { SpooledCall } from '../store/spooled-call.js';
import type { Open } from './installation.js';
import { SECRET, receiver } from './receiver.js';

export function webhooks(open: Open): void {
  test.concurrent(
    'webhooks come at least once, past a dead receiver and a kill, and can be replayed',
    async () => {
      const [dead, flaky, good] = [await receiver(), await receiver(307), await receiver(200)];
      const installation = await open({
        WEBHOOK_URLS: [dead, flaky, good].map(({ url }) => url).join(),
        WEBHOOK_SECRET: SECRET,
      });
      const call = new SpooledCall(installation.spool).talk(300).pause(300).talk(300).hangUp();
      const [absent, failed] = [
        new SpooledCall(installation.spool).hangUp(),
        new SpooledCall(installation.spool).talk(300).hangUp(),
      ];
      const { left } = installation.spool.segmentPaths(failed.id, 1);
      rmSync(left);
      symlinkSync('nowhere', left);
      await installation.restart(call, absent);
      await installation.fetch(`/v1/calls/${call.id}/recording`, 'DELETE');

      const expected = [
        ...['call.paused', 'call.resumed', 'call.ended', 'recording.ready', 'recording.deleted'].map(
          (type) => `${call.id} ${type}`,
        ),
        ...['call.ended', 'recording.absent'].map((type) => `${absent.id} ${type}`),
        ...['call.ended', 'recording.failed'].map((type) => `${failed.id} ${type}`),
      ].sort();
      const namesOf = (got) => got.map(({ type, data }) => `${data.call.id} ${type}`).sort();
      expect(namesOf(await good.takes(9))).toEqual(expected);
      expect(good.got.find(({ type }) => type === 'call.paused').data.pause).toMatchObject({ actor: 'ivr' });
      const targets = await until('the failure to show', async () => {
        const { targets } = await installation.json('/v1/webhooks');
        return targets[1].lastError && targets[2].waiting === 0 && targets;
      });
      expect(targets).toMatchObject([
        { waiting: 9 },
        { waiting: 9, lastError: 'the answer was HTTP 307' },
        {},
      ]);
      expect(JSON.stringify(targets) + installation.service.stdout).not.toMatch(/private|whsec/);

      await installation.service.stop('SIGKILL');
      flaky.status = 200;
      await installation.restart();
      expect(namesOf(await flaky.takes(9))).toEqual(expected);

      const ids = good.got.splice(0).map(({ id }) => id);
      expect(await installation.json('/v1/webhooks/replay', 'POST', { since: '2020-01-01' })).toEqual({
        replayed: 27,
      });
      expect(new Set((await good.takes(9)).map(({ id }) => id))).toEqual(new Set(ids));
      for (const each of [dead, flaky, good]) each.close();
    },
  );
}
