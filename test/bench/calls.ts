// `npm run bench:calls [-- PART...]`: SIPp's calls through callreel, beside the same with a bare MixMonitor.
// It exits with 1 if callreel's run drops a call, misses an MP3 or records paused audio. `memory` takes about 15 minutes, and
// most other parts 2 to 3. `hour` runs only when it is named. CALLS sets the size of `load`, whose default is 150.
//
// Calls are inbound, over UDP on loopback, and each party sends its own tone. Asterisk logs notices and above, writes no CDR
// or CEL, and has PJSIP's default overload setting. CPU is user and system time from /proc, and memory is resident size.
//
// load: ten calls pass through a queue, are transferred, and are paused by RFC 4733 keys. Of the rest, half are paused by SIP
// INFO keys and half by API. The secret tone starts 60 ms after the key, or right after the 200. To measure the controller
// alone, merges are held at the encoder until the last call is stored, which needs `lame`.
// latency: each pause is timed from request to response, and resumed 1 to 3 s later.
// memory: it is read as each batch of 500 is merged. Growth is the last quarter's median less the second quarter's.
import { availableParallelism, cpus } from 'node:os';
import { findProgram } from '../../src/audio/program.js';
import { burst } from './calls/burst.js';
import { type Figures, hasFailed, printFigures } from './calls/figures.js';
import { latency } from './calls/latency.js';
import { load } from './calls/load.js';
import { hour } from './calls/long-call.js';
import { cost, memory, rate } from './calls/short-calls.js';
import { Installation } from './calls/installation.js';

const USUAL = { cost, load, latency, burst, rate, memory };
const PARTS = { ...USUAL, hour };

/** It runs callreel once it has the bare recorder's figures. */
async function measure(part: string, bare?: Figures): Promise<Figures> {
  const withCallreel = bare !== undefined;
  const installation = await Installation.open(withCallreel);
  console.log(
    `${part}: Asterisk ${installation.pbx.version} with ${withCallreel ? 'callreel' : 'a bare MixMonitor'}`,
  );
  try {
    return await PARTS[part](installation, bare);
  } finally {
    const complaints = installation.pbx.complaints();
    if (complaints.length > 0)
      console.log(`  Asterisk logged ${complaints.length} complaints, first:\n  ${complaints[0]}`);
    await installation.close();
  }
}

const parts = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL);
if (!parts.every((part) => Object.hasOwn(PARTS, part))) {
  console.error(`The parts are ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}

if (!findProgram('lame')) {
  console.error('This benchmark needs lame on PATH.');
  process.exit(2);
}

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}\n`);
for (const part of parts) {
  const baseline = measure(part);
  // One call is a light load, so the two hours pass at the same time.
  const [bare, callreel] = await Promise.all([
    baseline,
    measure(part, part === 'hour' ? {} : await baseline),
  ]);
  printFigures(bare, callreel);
  console.log();
  if (hasFailed(callreel)) process.exitCode = 1;
}
