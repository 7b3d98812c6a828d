// `npm run bench:backlog [-- SIZE...]`: `serve` starts beside one live call, with this many ended calls in the spool.
// The live call is paused by its endpoint as soon as it can be, and again twice a second until the backlog is merged.
import { Spool } from '../../src/spool/spool.js';
import { Callreel } from '../lab/callreel.js';
import { Pbx } from '../lab/pbx.js';
import { Phone } from '../lab/phone.js';
import { sleep, until } from '../lab/wait.js';
import { SpooledCall } from '../store/spooled-call.js';
import { percentile } from './calls/figures.js';

const SIZES = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1000, 10_000];
/** A drain that takes longer is cut short, and its cost is that of the calls that have left by then. */
const LIMIT_MS = Number(process.env.LIMIT_SECONDS ?? 600) * 1000;
const TALK_MS = 1000;
const REST_MS = 250;
const DIALPLAN = `[default]
exten => in,1,Gosub(callreel-inbound,s,1)
 same => n,Dial(PJSIP/agent,20,b(callreel-leg^s^1))
`;

/** Resolves to the status. It is 0 while nothing listens. */
async function command(app: Callreel, verb: string): Promise<number> {
  const response = await app.fetch(`/v1/endpoints/agent/${verb}`, 'POST').catch(() => undefined);
  await response?.arrayBuffer();
  return response?.status ?? 0;
}

async function drain(app: Callreel, spool: Spool, ids: string[]) {
  const startedAt = performance.now();
  const elapsed = () => performance.now() - startedAt;
  const isPaused = async () => {
    const status = await command(app, 'pause');
    if (![0, 200, 503].includes(status)) throw new Error(`The first pause gave ${status}`);
    return status === 200 && elapsed();
  };
  const [firstMs] = await Promise.all([
    until('the first pause', isPaused, { timeoutMs: LIMIT_MS, intervalMs: 20 }),
    app.start({ waitUntilReady: false }),
  ]);

  const pauses = [];
  let refused = 0;
  // Listing the whole spool each time would take the CPU from `serve`.
  for (let left = 0; left < ids.length && elapsed() < LIMIT_MS;) {
    await command(app, 'resume');
    await sleep(REST_MS);
    const before = performance.now();
    if ((await command(app, 'pause')) !== 200) refused++;
    pauses.push(performance.now() - before);
    await sleep(REST_MS);
    while (left < ids.length && !spool.has(ids[left])) left++;
  }
  const drainMs = elapsed();
  const drained = ids.filter((id) => !spool.has(id)).length;
  return {
    'first pause, ms': Math.round(firstMs),
    'median pause, ms': Math.round(percentile(pauses, 0.5)),
    'slowest pause, ms': Math.round(percentile(pauses, 1)),
    refused,
    drained,
    'each call, ms': Number((drainMs / drained).toFixed(1)),
  };
}

async function measure(size: number) {
  const pbx = await Pbx.create();
  const app = await Callreel.beside(pbx);
  const [customer, agent] = [await Phone.create('customer'), await Phone.create('agent')];
  try {
    // Before the call, since this keeps the phones from answering Asterisk for seconds.
    const spool = new Spool(app.settings.SPOOL_DIR);
    const ids = Array.from({ length: size }, () => new SpooledCall(spool).talk(TALK_MS).hangUp().id);
    const endpoints = Object.entries({ customer, agent }).map(([name, phone]) => ({ name, phone }));
    await app.startPbx({ endpoints, files: { 'extensions.conf': DIALPLAN } });
    const call = customer.dial(pbx, 'in');
    await (await agent.incoming()).answer();
    await call.answered;
    return await drain(app, spool, ids);
  } finally {
    await app.stop();
    await Promise.all([customer.close(), agent.close()]);
    await pbx.stop();
  }
}

for (const size of SIZES) console.table({ [`${size} calls`]: await measure(size) });
