import { sleep, until } from '../../lab/wait.js';
import { Crowd, staggered, type Times } from './crowd.js';
import type { Figures } from './figures.js';
import { judgeRecordings } from './recordings.js';
import { PAUSE } from './scenarios.js';
import { type Installation, QUEUES } from './installation.js';
import { queueCalls } from './queue-calls.js';
import { megabytes, meterCpu, meterIdle } from './usage.js';

const CALLS = Number(process.env.CALLS ?? 150);
const RAMP_MS = 20_000;
const arriving = (calls: number) => ({ calls, perSecond: (calls * 1000) / RAMP_MS });
const HALF = arriving(Math.ceil((CALLS - QUEUES) / 2));
const ALL_UP_MS = RAMP_MS + PAUSE.lastsMs + 3000;
/** By then the last call is stored, and its merge is queued. */
const STORED_AFTER_MS = 2000;

function mostAtOnce(calls: Times[]): number {
  return Math.max(...calls.map(({ up: at }) => calls.filter(({ up, down }) => up <= at && at < down).length));
}

/** Many calls at once, each paused and resumed while all are up: half by keys and half by API. */
export async function load(installation: Installation, bare?: Figures): Promise<Figures> {
  const { app } = installation;
  const releaseMerges = installation.holdMerges();
  const cpu = meterCpu(installation);
  const queued = queueCalls(installation, {
    ...arriving(QUEUES),
    keysAfterMs: RAMP_MS + 1000,
    lastsMs: RAMP_MS + ALL_UP_MS,
  });
  const [byKeys, byApi] = await Promise.all([
    Crowd.call(installation.pbx, { ...HALF, keysAfterMs: RAMP_MS + 1000 }),
    Crowd.call(installation.pbx, { ...HALF, tellsSecret: true }),
  ]);
  await Promise.all([byKeys.untilAllUp(), byApi.untilAllUp()]);

  const idle = meterIdle();
  const known = app && (await installation.calls());
  let refusals = 0;
  // A client asks again until it has its 200, and only then goes on to the card number.
  const command = async (caller: string, verb: string) => {
    const isConfirmed = async () => {
      const { status } = await app.api(`/v1/calls/${known.get(caller)?.id}/${verb}`, 'POST');
      if (status !== 200) refusals++;
      return status === 200;
    };
    if (app) await until(`the API to ${verb} a call`, isConfirmed, { timeoutMs: 30_000, intervalMs: 500 });
  };
  const payments = staggered(byApi.callers, HALF.perSecond, async (caller) => {
    await command(caller, 'pause');
    byApi.cue(caller, 'SECRET');
    await sleep(PAUSE.lastsMs);
    await command(caller, 'resume');
    byApi.cue(caller, 'TALK');
  });
  await Promise.all([payments, sleep(ALL_UP_MS)]);
  const idlePercent = idle();

  const ends = [byKeys, byApi].map((crowd) => crowd.hangUp(HALF.perSecond).then(() => crowd.finish()));
  const calls = new Map((await Promise.all([...ends, queued])).flatMap((times) => [...times]));
  await sleep(STORED_AFTER_MS);
  const { asterisk, controller } = cpu();
  const memoryBeforeMerging = app && megabytes(app.pid, 'VmHWM');

  releaseMerges();
  await installation.untilMerged();
  const inAll = cpu();
  const ours = app && {
    'API commands refused': { value: refusals, atMost: 0 },
    'controller CPU, s': { value: controller },
    'controller CPU, % of Asterisk': { value: (100 * controller) / asterisk, atMost: 6 },
    'Asterisk CPU, times bare': { value: asterisk / Number(bare['Asterisk CPU, s'].value), atMost: 1.3 },
    'merging CPU: encoding, s': { value: inAll.merging },
    'merging CPU: jobs, storing and clearing the spool, s': { value: inAll.controller - controller },
    'peak memory with merges held, MB': { value: memoryBeforeMerging, atMost: 200 },
    'peak memory while merging, MB': { value: megabytes(app.pid, 'VmHWM') },
  };
  return {
    'most calls up at once': { value: mostAtOnce([...calls.values()]) },
    'machine idle while all were up, %': { value: idlePercent },
    ...(await judgeRecordings(installation, calls)),
    'high-water warnings': { value: installation.highWaterWarnings().length },
    'Asterisk CPU, s': { value: asterisk },
    ...ours,
  };
}
