// `npm run bench:calls [-- PART...]`: SIPp's calls through callreel, beside the same with a bare MixMonitor.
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
