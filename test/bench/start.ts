// `npm run bench:start`: how soon `serve` is ready beside a real PBX, and its memory at rest, beside a bare Node server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Callreel } from '../lab/callreel.js';
import { Pbx } from '../lab/pbx.js';
import { sleep } from '../lab/wait.js';
import { percentile } from './calls/figures.js';
import { megabytes } from './calls/usage.js';

const STARTS = 5;
const REST_MS = Number(process.env.REST_SECONDS ?? 60) * 1000;
const BARE = "require('http').createServer().listen(0, '127.0.0.1', () => console.log())";

const pbx = await Pbx.create();
const app = await Callreel.beside(pbx);
const startedAt = performance.now();
const bare = spawn(process.execPath, ['-e', BARE]);
try {
  await once(bare.stdout, 'data');
  const bareMs = performance.now() - startedAt;
  await app.startPbx();
  const times = [];
  for (let start = 0; start < STARTS; start++) {
    await app.stop();
    const before = performance.now();
    await app.start();
    times.push(performance.now() - before);
  }
  const sizes = [];
  for (let waited = 0; waited < REST_MS; waited += 1000)
    sizes.push(await sleep(1000).then(() => megabytes(app.pid)));

  const row = (bareNode: number, values: number[], target: number) => ({
    'bare Node': Math.round(bareNode),
    median: Math.round(percentile(values, 0.5)),
    most: Math.round(Math.max(...values)),
    target,
  });
  console.table({
    'ready, ms': row(bareMs, times, 2000),
    'resident at rest, MB': row(megabytes(bare.pid), sizes, 120),
  });
} finally {
  bare.kill();
  await app.stop();
  await pbx.stop();
}
