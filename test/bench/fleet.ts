// `npm run bench:fleet`: what a recorded hour costs the PBX host, with merging there and elsewhere.
// It counts each process's CPU until the spool is empty, and not the work of Asterisk and the controller during the calls.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { findProgram } from '../../src/audio/program.js';
import { Postgres } from '../lab/postgres.js';
import { S3 } from '../lab/s3.js';
import { until } from '../lab/wait.js';
import { Process, type Settings } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { programFolder } from '../audio/programs.js';
import { Installation } from '../store/installation.js';
import { conversation } from './merge-corpus.js';

const CALLS = 100;
const SEGMENT_SECONDS = 90;
const HOURS = (CALLS * 2 * SEGMENT_SECONDS) / 3600;
const TICKS_A_SECOND = 100;

const work = mkdtempSync(join(tmpdir(), 'callreel-bench-'));
const folder = () => mkdtempSync(join(work, 'f'));
const speech = await conversation();

/** User and system time of a process and of all its children, running or ended. */
function cpuSeconds(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  const own = fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_A_SECOND;
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
  return children.reduce((sum, child) => sum + cpuSeconds(Number(child)), own);
}

function writeCalls({ spool }: Installation): void {
  for (let index = 0; index < CALLS; index++) {
    const call = new SpooledCall(spool).dial('agent').refuse('agent', 'SIP 200 OK');
    const talk = (from: number) => {
      const bytes = ({ buffer }: Int16Array) => Buffer.from(buffer, from * 16_000, SEGMENT_SECONDS * 16_000);
      return call.talk(SEGMENT_SECONDS * 1000, bytes(speech.out), bytes(speech.in));
    };
    talk(index).pause(10_000);
    talk(index + SEGMENT_SECONDS).hangUp();
  }
}

/** From when `serve` listens on a spool full of ended calls until it has emptied it. */
async function measure(settings: Settings, servers: Record<string, number> = {}, wrapper?: string[]) {
  const installation = await Installation.in(folder(), settings);
  writeCalls(installation);
  const pids = { ...servers };
  if (settings.MERGE_THREADS === '0') {
    pids.worker = (
      await new Process(['worker'], { ...settings, MERGE_THREADS: '', DATA_DIR: folder() }).logs('waiting')
    ).pid;
  }
  pids['PBX host'] = (await installation.serve(wrapper)).pid;
  const before = Object.entries(pids).map(([name, pid]) => ({ name, pid, seconds: cpuSeconds(pid) }));
  await until('the spool to empty', () => installation.spool.ids().length === 0, {
    timeoutMs: 600_000,
    intervalMs: 100,
  });
  const used = before
    .reverse()
    .map(({ name, pid, seconds }) => [name, +((cpuSeconds(pid) - seconds) / HOURS).toFixed(2)]);

  const { items } = await installation.json(`/v1/calls?limit=${CALLS}`);
  const whole = items.filter(({ recording }) => recording.durationMs === 2000 * SEGMENT_SECONDS);
  if (whole.length !== CALLS) throw new Error(`Only ${whole.length} of ${CALLS} MP3s are whole`);
  await Process.killAll();
  return Object.fromEntries(used);
}

const [postgres, s3] = await Promise.all([Postgres.start(), S3.start()]);
try {
  if (!findProgram('lame')) process.env.PATH += delimiter + (await programFolder(folder(), ['lame']));
  const remote = async (storage: Settings) =>
    measure(
      { DATABASE_URL: await postgres.createDatabase(), MERGE_THREADS: '0', ...storage },
      { PostgreSQL: postgres.pid },
    );
  const results = {
    'local, lame': await measure({}),
    'local, npm encoder': await measure({}, {}, ['env', 'PATH=']),
    'remote, S3': await remote(s3.settings(await s3.createBucket())),
    'remote, shared folder': await remote({ STORAGE_URL: pathToFileURL(folder()).href }),
  };
  console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`);
  console.log(`CPU seconds for each recorded hour, over ${CALLS} three-minute calls with one pause`);
  console.table(results);
} finally {
  await Process.killAll();
  await Promise.all([postgres.stop(), s3.stop()]);
  rmSync(work, { recursive: true, force: true });
}
