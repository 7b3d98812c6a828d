// `npm run bench:import [-- cpu pause memory]`: callreel import beside callreel merge, a pause, and a smaller archive.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Database } from '../../src/db/database.js';
import { sqliteDialect } from '../../src/db/sqlite.js';
import { sleep } from '../lab/wait.js';
import { Crowd } from './calls/crowd.js';
import { percentile } from './calls/figures.js';
import { Installation } from './calls/installation.js';
import { conversation, writeCalls } from './merge-corpus.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const BATCH = { calls: 200, seconds: 180 };
const ARCHIVES = [20_000, 200_000];
const PAUSES = 100;
const REPORT_PEAK = `data:text/javascript,import { isMainThread } from "node:worker_threads";
  if (isMainThread) process.on("exit", () => console.error(process.resourceUsage().maxRSS))`;

const work = mkdtempSync(join(tmpdir(), 'callreel-bench-'));
const newFolder = () => mkdtempSync(join(work, 'dir-'));
const legs = await conversation();

/** Runs a command to its end. Its CPU time includes that of its encoders. */
async function callreel(args: string[], expected: string, dataDir = '') {
  const timed = ['-c', 'TIMEFORMAT="%U %S"; time "$@"', '', process.execPath, '--import', REPORT_PEAK, MAIN];
  const options = { env: { ...process.env, CALLREEL_DATA_DIR: dataDir, LC_ALL: 'C' } };
  const { stdout, stderr } = await promisify(execFile)('bash', [...timed, ...args], options);
  if (!stdout.includes(expected))
    throw new Error(`callreel ${args[0]} did not say "${expected}":\n${stdout}`);
  const [peakKb, user, system] = stderr.trim().split(/\s/).slice(-3).map(Number);
  return { cpu: user + system, peakMb: peakKb / 1024 };
}

async function newDataDir(): Promise<string> {
  const folder = newFolder();
  const database = new Database('sqlite', sqliteDialect(join(folder, 'callreel.db')));
  await database.ready();
  await database.close();
  return folder;
}

function callsOfMinutes(): string {
  const folder = newFolder();
  writeCalls(folder, legs, BATCH.calls, BATCH.seconds);
  return folder;
}

async function cpu(): Promise<void> {
  const folder = callsOfMinutes();
  const merged = await callreel(['merge', folder, '--out', newFolder()], `${BATCH.calls} merged`);
  const imported = await callreel(['import', folder], `${BATCH.calls} imported`, await newDataDir());
  console.log(`CPU seconds: merge ${merged.cpu.toFixed(1)}, import ${imported.cpu.toFixed(1)}`);
}

async function pause(): Promise<void> {
  const [folder, installation] = [callsOfMinutes(), await Installation.open(true)];
  try {
    const crowd = await Crowd.call(installation.pbx, { calls: 10, perSecond: 10 });
    await crowd.untilAllUp();
    await sleep(1000);
    const ids = [...(await installation.calls()).values()].map(({ id }) => id);
    async function timePauses(when: string) {
      const times = [];
      for (let index = 0; index < PAUSES; index++) {
        const [path, startedAt] = [`/v1/calls/${ids[index % ids.length]}`, performance.now()];
        const { status } = await installation.app.api(`${path}/pause`, 'POST');
        times.push(performance.now() - startedAt);
        if (status !== 200) throw new Error(`A pause gave ${status}`);
        await sleep(100);
        await installation.app.api(`${path}/resume`, 'POST');
      }
      const figures = [0.5, 0.99].map((share) => percentile(times, share).toFixed(0));
      console.log(`A pause ${when}, p50 / p99: ${figures.join(' / ')} ms`);
    }
    await timePauses('alone');
    const importing = callreel(
      ['import', folder],
      `${BATCH.calls} imported`,
      installation.app.settings.DATA_DIR,
    );
    const hasEnded = importing.then(() => true);
    await sleep(1000);
    if (await Promise.race([hasEnded, timePauses('beside an import')]))
      throw new Error('The import ended too soon');
    await importing;
    await crowd.hangUp(10);
    await crowd.finish();
  } finally {
    await installation.close();
  }
}

/** Two-second MP3s under FreePBX's names. They need no encoding, which would take hours. */
async function memory(): Promise<void> {
  const sample = newFolder();
  writeCalls(sample, legs, 1, 2);
  await callreel(['merge', sample, '--out', join(sample, 'out')], '1 merged');
  const mp3 = readFileSync(join(sample, 'out', 'call0.mp3'));
  for (const files of ARCHIVES) {
    const folder = newFolder();
    for (let call = 0; call < files; call++) {
      const epoch = 1_600_000_000 + 120 * call;
      const [year, month, day, ...time] = new Date(epoch * 1000).toISOString().split(/\D/);
      const name = `out-${5_550_000 + call}-101-${year}${month}${day}-${time.slice(0, 3).join('')}-${epoch}.${call}`;
      mkdirSync(join(folder, year, month, day), { recursive: true });
      writeFileSync(join(folder, year, month, day, `${name}.mp3`), mp3);
    }
    const { peakMb, cpu: seconds } = await callreel(
      ['import', folder],
      `${files} imported`,
      await newDataDir(),
    );
    console.log(`${files} files: ${peakMb.toFixed(0)} MB at the peak, ${seconds.toFixed(0)} CPU seconds`);
  }
}

const PARTS = { cpu, pause, memory };
try {
  const parts = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
  if (!parts.every((part) => Object.hasOwn(PARTS, part)))
    throw new Error(`The parts are ${Object.keys(PARTS).join(', ')}.`);
  for (const part of parts) await PARTS[part]();
} finally {
  rmSync(work, { recursive: true, force: true });
}
