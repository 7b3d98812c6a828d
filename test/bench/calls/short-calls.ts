import { Crowd, type Route } from './crowd.js';
import { type Figures, mustBeZero, percentile } from './figures.js';
import { dropped } from './recordings.js';
import type { Installation } from './installation.js';
import { megabytes, meterCpu } from './usage.js';

const TALK_MS = 500;
const RATES = [10, 20, 40, 60, 80, 120, 160];
const STEP_SECONDS = 8;
const SOAK = { batches: 20, calls: 500, perSecond: 40 };

const COST = { calls: 200, perSecond: 10 };

async function shortCalls(installation: Installation, calls: number, perSecond: number, route?: Route) {
  const crowd = await Crowd.call(installation.pbx, { calls, perSecond, route, talkMs: TALK_MS });
  const times = await crowd.finish();
  await installation.untilMerged();
  return times;
}

/** The CPU time of one call, whether it is recorded or not. */
export async function cost(installation: Installation, bare?: Figures): Promise<Figures> {
  async function msEach(route: Route) {
    const cpu = meterCpu(installation);
    const calls = await shortCalls(installation, COST.calls, COST.perSecond, route);
    if (dropped(calls) > 0) throw new Error(`${dropped(calls)} calls failed`);
    const { asterisk, controller = 0, merging = 0 } = cpu();
    const [pbx, main, merges] = [asterisk, controller, merging].map(
      (seconds) => (1000 * seconds) / calls.size,
    );
    return { pbx, main, merges };
  }
  // Node compiles what it runs often, and a real PBX is past that stage.
  await shortCalls(installation, COST.calls, 2 * COST.perSecond);
  const [recorded, plain] = [await msEach('direct'), await msEach('plain')];
  const [RECORDED, PLAIN] = ['Asterisk, for a recorded call, ms', 'Asterisk, for any other call, ms'];
  const times = (ms: number, name: string, atMost: number) => ({
    value: ms / Number(bare[name].value),
    atMost,
  });
  return {
    [RECORDED]: { value: recorded.pbx },
    [PLAIN]: { value: plain.pbx },
    ...(bare && {
      'serve, for a recorded call, ms': { value: recorded.main },
      'its merge, ms': { value: recorded.merges },
      'serve, for any other call, ms': { value: plain.main },
      'Asterisk for a recorded call, times bare': times(recorded.pbx, RECORDED, 1.9),
      'Asterisk for any other call, times bare': times(plain.pbx, PLAIN, 1.3),
      'serve and its merge, times a bare recorded call': times(recorded.main + recorded.merges, RECORDED, 2),
    }),
  };
}

/** Raises the call rate until a call fails. Overload is the aim, so it is no failure. */
export async function rate(installation: Installation): Promise<Figures> {
  let [cleanRate, carriedRate] = [0, 0];
  for (const perSecond of RATES) {
    const calls = await shortCalls(installation, perSecond * STEP_SECONDS, perSecond);
    const [failed, queues] = [dropped(calls), installation.highWaterWarnings()];
    if (failed + queues.length === 0) cleanRate = perSecond;
    else {
      const names = new Set(queues.map((name) => name.replace(/-[0-9a-f]{8}$/, '')));
      console.log(
        `  at ${perSecond} a second, ${failed} of ${calls.size} failed; high water on: ${[...names].join(' ')}`,
      );
    }
    if (failed > 0) break;
    carriedRate = perSecond;
  }
  return {
    [`calls a second with no warning or failure, up to ${RATES.at(-1)}`]: { value: cleanRate },
    [`calls a second with no failure, up to ${RATES.at(-1)}`]: { value: carriedRate },
  };
}

/** Memory across 10,000 calls, read after each batch has been merged. */
export async function memory(installation: Installation): Promise<Figures> {
  const { app, pbx } = installation;
  const pids = { Asterisk: pbx.pid, ...(app && { callreel: app.pid }) };
  const samples: Record<string, number>[] = [];
  const completed: string[] = [];
  for (let batch = 1; batch <= SOAK.batches; batch++) {
    const calls = await shortCalls(installation, SOAK.calls, SOAK.perSecond);
    completed.push(...[...calls.keys()].filter((caller) => calls.get(caller).done));
    samples.push(Object.fromEntries(Object.entries(pids).map(([name, pid]) => [name, megabytes(pid)])));
    const readings = Object.entries(samples.at(-1)).map(([name, mb]) => `${name} ${mb.toFixed(0)} MB`);
    console.log(`  after ${batch * SOAK.calls} calls: ${readings.join(', ')}`);
  }

  const figures: Figures = {
    'calls dropped': mustBeZero(SOAK.batches * SOAK.calls - completed.length),
    'recordings missing': mustBeZero(await installation.missing(completed)),
    'high-water warnings': { value: installation.highWaterWarnings().length },
  };
  for (const name of Object.keys(pids)) {
    // The first quarter is the heap growing to its working size.
    const quarter = (index: number) =>
      samples.slice((index * SOAK.batches) / 4, ((index + 1) * SOAK.batches) / 4);
    const [second, last] = [1, 3].map((index) =>
      percentile(
        quarter(index).map((sample) => sample[name]),
        0.5,
      ),
    );
    figures[`${name} memory in the second quarter, MB`] = { value: second };
    figures[`${name} memory, growth by the last quarter, MB`] = {
      value: last - second,
      ...(name === 'callreel' && { atMost: 10 }),
    };
  }
  return figures;
}
