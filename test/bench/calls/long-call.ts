import { sleep } from '../../lab/wait.js';
import { Crowd } from './crowd.js';
import type { Figures } from './figures.js';
import type { Installation } from './installation.js';
import { judgeRecordings } from './recordings.js';
import { megabytes } from './usage.js';

const HOUR_MS = 3_600_000;

/** One call of an hour, with a pause by keys near its end. */
export async function hour(installation: Installation): Promise<Figures> {
  const crowd = await Crowd.call(installation.pbx, { calls: 1, perSecond: 1, keysAfterMs: HOUR_MS - 60_000 });
  await crowd.untilAllUp();
  await sleep(HOUR_MS);
  await crowd.hangUp(1);
  const calls = await crowd.finish();
  await installation.untilMerged();
  return {
    ...(await judgeRecordings(installation, calls)),
    ...(installation.app && { 'peak memory, MB': { value: megabytes(installation.app.pid, 'VmHWM') } }),
  };
}
