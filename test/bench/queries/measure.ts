import { Callreel } from '../../lab/callreel.js';
import { Child } from '../../lab/child.js';
import { Pbx } from '../../lab/pbx.js';
import { Phone } from '../../lab/phone.js';
import { sleep, until } from '../../lab/wait.js';
import { percentile } from '../calls/figures.js';
import { SEARCHES, STATISTICS, daysAgo, mixedSearches } from './questions.js';

export interface Row {
  what: string;
  p95Ms: number;
  targetMs?: number;
}

type OnNewCall = (work: (id: string) => Promise<void>) => Promise<void>;

const RUNS = 20;
const [MIXES, SLOWEST_MIXES] = [2000, 10];
const PAUSED_CALLS = 5;

const KEEP_READING = `for (;;) {
  const response = await fetch(process.argv[1], { headers: { authorization: 'Bearer ' + process.argv[2] } });
  if (!response.ok) throw new Error(await response.text());
  console.log('reading');
  await response.body.pipeTo(new WritableStream());
}`;

/** Times the HTTP API of a `serve` beside a real PBX, on a database that is already full. */
export async function measure(settings: Record<string, string>, days: number): Promise<Row[]> {
  const pbx = await Pbx.create();
  const app = await Callreel.beside(pbx, settings);
  const [customer, agent] = [await Phone.create('customer'), await Phone.create('agent')];
  try {
    const dialplan = 'Gosub(callreel-inbound,s,1)\n same => n,Dial(PJSIP/agent,20,b(callreel-leg^s^1))';
    await app.startPbx({
      endpoints: [customer, agent].map((phone) => ({ name: phone.name, phone })),
      files: { 'extensions.conf': `[default]\nexten => 100,1,${dialplan}\n` },
    });
    await app.start();
    const rows = await timeQueries(app, days);

    const onNewCall: OnNewCall = async (work) => {
      const call = customer.dial(pbx, '100');
      await (await agent.incoming()).answer();
      const { id } = await until(
        'the call',
        async () => (await app.api('/v1/calls?state=live')).body.items[0],
      );
      await work(id);
      await call.hangup();
      await app.merged(id);
    };
    return [...rows, ...(await timePauses(app, onNewCall))];
  } finally {
    await Promise.all([customer.close(), agent.close(), app.stop()]);
    await pbx.stop();
  }
}

async function timed(app: Callreel, path: string, method = 'GET'): Promise<number> {
  const start = performance.now();
  const response = await app.fetch(path, method);
  const body = await response.arrayBuffer();
  if (!response.ok) throw new Error(`${path}: ${Buffer.from(body)}`);
  return performance.now() - start;
}

async function timeQueries(app: Callreel, days: number): Promise<Row[]> {
  const rows: Row[] = [];
  async function add(what: string, paths: string[], targetMs?: number) {
    const times = [];
    for (let run = 0; run < RUNS; run++) times.push(await timed(app, paths[run % paths.length]));
    rows.push({ what, p95Ms: percentile(times, 0.95), targetMs });
  }
  const mixes = [];
  for (const query of mixedSearches(MIXES, days))
    mixes.push({ query, ms: await timed(app, `/v1/calls?${query}`) });
  const firstTimes = mixes.map(({ ms }) => ms);
  rows.push({
    what: `${MIXES} mixes of filters, each asked once`,
    p95Ms: percentile(firstTimes, 0.95),
    targetMs: 50,
  });
  const slowest = mixes.sort((a, b) => b.ms - a.ms).slice(0, SLOWEST_MIXES);

  for (const query of [...SEARCHES, ...slowest.map(({ query }) => query)]) {
    const path = `/v1/calls?${query}`;
    const { nextCursor } = (await app.api(path)).body;
    await add(`search ${query}`, nextCursor ? [path, `${path}&cursor=${nextCursor}`] : [path], 50);
  }
  await add('the biggest page', ['/v1/calls?limit=500&direction=inbound&prefix=%2B44']);
  rows.push({
    what: 'the first statistics, which start a thread',
    p95Ms: await timed(app, `/v1/stats?since=${daysAgo(1)}`),
  });
  for (const query of STATISTICS) {
    const months = [0, 90, 180, 270].map((ago) => `since=${daysAgo(ago + 30)}&until=${daysAgo(ago)}`);
    await add(
      `30 days ${query}`,
      months.map((month) => `/v1/stats?${query}&${month}`),
      300,
    );
  }
  return rows;
}

async function timePauses(app: Callreel, onNewCall: OnNewCall): Promise<Row[]> {
  // Several calls, since one that has been paused a hundred times is slower to describe.
  async function pauses(what: string): Promise<Row> {
    const times = [];
    for (let call = 0; call < PAUSED_CALLS; call++) {
      await onNewCall(async (id) => {
        for (let run = 0; run < RUNS; run++) {
          await sleep(50);
          times.push(await timed(app, `/v1/calls/${id}/pause`, 'POST'));
          await timed(app, `/v1/calls/${id}/resume`, 'POST');
        }
      });
    }
    return { what, p95Ms: percentile(times, 0.95) };
  }
  const alone = await pauses('pause');

  // In processes of their own, as real clients are: here their reading would delay the timing of the pauses.
  const readers = ['/v1/calls.csv', '/v1/stats?groupBy=endpoint'].map((path) => {
    const args = ['--input-type=module', '-e', KEEP_READING, app.url + path, app.settings.ADMIN_TOKEN];
    return new Child([process.execPath, args], '.', 19);
  });
  await until('the export to flow', () => readers[0].output, { timeoutMs: 30_000 });
  const busy = await pauses('pause, during an export and statistics of all calls');
  const failed = readers.find(({ running }) => !running);
  await Promise.all(readers.map((reader) => reader.kill()));
  if (failed) throw new Error(failed.output);
  return [alone, busy];
}
