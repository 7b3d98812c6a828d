import type { Call } from '../../../src/calls/call.js';
import { Callreel } from '../../lab/callreel.js';
import { Child } from '../../lab/child.js';
import { Pbx } from '../../lab/pbx.js';
import { Phone } from '../../lab/phone.js';
import { sleep, until } from '../../lab/wait.js';
import { percentile } from '../calls/figures.js';
import { EVERYDAY, FRUITLESS, mixedSearches, qualityPage } from './questions.js';

export interface Row {
  what: string;
  p95Ms: number;
  maxMs: number;
}

type OnNewCall = (work: (id: string) => Promise<void>) => Promise<void>;

const RUNS = 20;
const MIXES = 100;
const PAGE_LOADS = 5;
const PAUSED_CALLS = 5;

const KEEP_READING = `for (;;) {
  const response = await fetch(process.argv[1], { headers: { authorization: 'Bearer ' + process.argv[2] } });
  if (!response.ok) throw new Error(await response.text());
  console.log('reading');
  await response.body.pipeTo(new WritableStream());
}`;

/** Times the HTTP API of a `serve` beside a real PBX, on a database that is already full. */
export async function measure(
  settings: Record<string, string>,
  days: number,
  samples: Call[],
): Promise<Row[]> {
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
    const rows = await timeQueries(app, days, samples);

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

const rowOf = (what: string, times: number[]): Row => ({
  what,
  p95Ms: percentile(times, 0.95),
  maxMs: Math.max(...times),
});

async function timeQueries(app: Callreel, days: number, samples: Call[]): Promise<Row[]> {
  const rows: Row[] = [];
  async function inTurn(paths: string[]) {
    for (const path of paths) await timed(app, path);
  }
  /** Each run is one request, or lists of them that are asked side by side. */
  async function add(what: string, runs: (string | string[][])[]) {
    const times = [];
    for (const run of runs) {
      const start = performance.now();
      await Promise.all((typeof run === 'string' ? [[run]] : run).map(inTurn));
      times.push(performance.now() - start);
    }
    rows.push(rowOf(what, times));
  }
  const search = (query: unknown) => `/v1/calls?${query}`;
  await add('the baseline: /healthz', Array(RUNS).fill('/healthz'));
  for (const [what, filterFor] of Object.entries(EVERYDAY))
    await add(
      what,
      samples.map((call) => search(new URLSearchParams(filterFor(call)))),
    );
  await add(`${MIXES} mixes of filters`, mixedSearches(MIXES, days).map(search));
  for (const query of FRUITLESS) await add(`no match: ${query}`, [search(query)]);
  for (const zone of ['Europe/London', 'Asia/Kolkata'])
    await add(`the Quality page for 30 days, in ${zone}`, Array(PAGE_LOADS).fill(qualityPage(zone)));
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
    return rowOf(what, times);
  }
  const alone = await pauses('pause');

  // In processes of their own, as real clients are: here their reading would delay the timing of the pauses.
  const readers = ['/v1/calls.csv', '/v1/stats?groupBy=prefix', `/v1/calls?${FRUITLESS[0]}`].map((path) => {
    const args = ['--input-type=module', '-e', KEEP_READING, app.url + path, app.settings.ADMIN_TOKEN];
    return new Child([process.execPath, args], '.', 19);
  });
  await until('the export to flow', () => readers[0].output, { timeoutMs: 30_000 });
  const busy = await pauses('pause, during an export, statistics and the slowest search');
  const failed = readers.find(({ running }) => !running);
  await Promise.all(readers.map((reader) => reader.kill()));
  if (failed) throw new Error(failed.output);
  return [alone, busy];
}
