// `npm run bench:merge [-- PART...]`: callreel merge beside the scripts that admins use.
// The parts are 20s, 3min, 60min, memory and start. ROUNDS=3 gives the median of three runs.
// Each call is two pairs of 8 kHz WAV files, in which the parties speak Asterisk's prompts in turn, over line noise.
// Every program's start-up time is included.
// "Tuned" is `lame -q 7 -m s --noreplaygain`. The manual's figures are with LAME 3.100, SoX 14.4 and FFmpeg 5.1.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findProgram } from '../../src/audio/program.js';
import { programFolder } from '../audio/programs.js';
import { conversation, segmentEpochs, writeCalls } from './merge-corpus.js';

const DIST = new URL('../../dist/', import.meta.url);
const MAIN = fileURLToPath(new URL('cli/main.js', DIST));
const ROUNDS = Number(process.env.ROUNDS ?? 1);
const BATCHES = {
  '20s': { calls: 100, seconds: 20 },
  '3min': { calls: 60, seconds: 180 },
  '60min': { calls: 2, seconds: 3600 },
};
const PARTS = [...Object.keys(BATCHES), 'memory', 'start'];
/** What `bench:calls -- memory` finds in a serve that has warmed up. */
const SERVE_MB = 240;

const [first, second] = ['$IN/$1_$FIRST', '$IN/$1_$SECOND'];
const soxThenLame = (options: string) => `
  sox -M ${first}-in.wav ${first}-out.wav $OUT/$1.a.wav
  sox -M ${second}-in.wav ${second}-out.wav $OUT/$1.b.wav
  sox $OUT/$1.a.wav $OUT/$1.b.wav $OUT/$1.wav
  lame --quiet -b 32 --resample 8 ${options} $OUT/$1.wav $OUT/$1.mp3
  rm $OUT/$1.a.wav $OUT/$1.b.wav $OUT/$1.wav`;
const TUNED = soxThenLame('-q 7 -m s --noreplaygain');
const FFMPEG = `ffmpeg -nostdin -v error -i ${first}-in.wav -i ${first}-out.wav -i ${second}-in.wav -i ${second}-out.wav \
  -filter_complex '[0][1]join[a];[2][3]join[b];[a][b]concat=v=0:a=1' -b:a 32k $OUT/$1.mp3`;

const CALL_NAMES = 'seq -f call%g 0 $((CALLS - 1))';
const forEachCall = (script: string) =>
  `one() { ${script}; }; for call in $(${CALL_NAMES}); do one $call; done`;
const onEveryCore = (script: string) =>
  `one() { ${script}; }; export -f one; ${CALL_NAMES} | xargs -n 1 -P ${availableParallelism()} bash -ec 'one $0'`;
const callreel = (encoderAndFlags: string, nodeOptions = '') =>
  `"$NODE" ${nodeOptions} "$MAIN" merge $IN --out $OUT --encoder ${encoderAndFlags} >/dev/null`;

const CONTENDERS = {
  'callreel, lame': callreel('lame'),
  'callreel, lame, --keep-dtmf': callreel('lame --keep-dtmf'),
  'callreel, npm encoder': callreel('wasm'),
  'sox, default lame': forEachCall(soxThenLame('')),
  'sox, tuned lame': forEachCall(TUNED),
  'sox, tuned lame, a job a core': onEveryCore(TUNED),
  'one ffmpeg call': forEachCall(FFMPEG),
};
type Contender = keyof typeof CONTENDERS;

const work = mkdtempSync(join(tmpdir(), 'callreel-bench-'));
const [IN, OUT] = [join(work, 'in'), join(work, 'out')];
let missedTargets = 0;

/** Runs a script, checks that it made every MP3 at the same bitrate, and gives the last line of its stderr. */
function run(script: string, { calls, seconds }: { calls: number; seconds: number }): string {
  rmSync(OUT, { recursive: true, force: true });
  mkdirSync(OUT);
  spawnSync('sync');
  const [FIRST, SECOND] = segmentEpochs(seconds).map(String);
  const env = {
    ...process.env,
    IN,
    OUT,
    MAIN,
    FIRST,
    SECOND,
    NODE: process.execPath,
    CALLS: String(calls),
    LC_ALL: 'C',
  };
  const { status, stderr } = spawnSync('bash', ['-ec', script], { env, encoding: 'utf8' });
  const whole = readdirSync(OUT).filter(
    (name) => Math.abs(statSync(join(OUT, name)).size - seconds * 4000) < 4000,
  );
  if (status !== 0 || whole.length !== calls)
    throw new Error(`${script}\nmade ${whole.length} MP3s: ${stderr}`);
  return stderr.trim().split('\n').at(-1);
}

function judge(what: string, value: number, comparison: '>=' | '<=', target: number): void {
  const met = comparison === '>=' ? value >= target : value <= target;
  if (!met) missedTargets++;
  console.log(`${met ? 'met   ' : 'MISSED'} ${what}: ${value.toFixed(2)} (target ${comparison} ${target})`);
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

function compareSpeed(part: keyof typeof BATCHES): void {
  const batch = BATCHES[part];
  const timings: { name: string; clock: number; cpu: number }[] = [];
  // The contenders take turns, so that a slow spell of the machine falls on all alike.
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, script] of Object.entries(CONTENDERS)) {
      const times = run(`TIMEFORMAT='%R %U %S'; time { ${script}\n}`, batch);
      const [clock, user, system] = times.split(' ').map(Number);
      timings.push({ name, clock, cpu: user + system });
    }
  }
  const typical = (name: string, key: 'clock' | 'cpu') =>
    median(timings.filter((timing) => timing.name === name).map((timing) => timing[key]));
  const rowOf = (name: string) => ({
    'CPU s': +typical(name, 'cpu').toFixed(2),
    'clock s': +typical(name, 'clock').toFixed(2),
    'CPU s an hour': +((typical(name, 'cpu') * 3600) / (batch.calls * batch.seconds)).toFixed(1),
  });
  console.log(`\n${batch.calls} calls of ${part}, median of ${ROUNDS}`);
  console.table(Object.fromEntries(Object.keys(CONTENDERS).map((name) => [name, rowOf(name)])));

  const cost = typical('callreel, lame', 'cpu') / typical('callreel, lame, --keep-dtmf', 'cpu') - 1;
  console.log(`CPU for silencing key tones: ${(100 * cost).toFixed(0)}% more`);

  if (part !== '3min') return;
  const lead = (rival: Contender, key: 'clock' | 'cpu') =>
    typical(rival, key) / typical('callreel, lame', key);
  judge('times less CPU than sox and default lame', lead('sox, default lame', 'cpu'), '>=', 1.9);
  judge('times less CPU than sox and tuned lame', lead('sox, tuned lame', 'cpu'), '>=', 1);
  judge('times faster on the clock than sox and tuned lame', lead('sox, tuned lame', 'clock'), '>=', 1.7);
}

function compareMemory(legs: Record<string, Int16Array>): void {
  const reportPeak = `--import 'data:text/javascript,import { isMainThread } from "node:worker_threads";
    if (isMainThread) process.on("exit", () => console.error(process.resourceUsage().maxRSS))'`;
  const encoders = ['lame', 'wasm'];
  const [short, long] = [180, 36_000].map((seconds) => {
    rmSync(IN, { recursive: true, force: true });
    writeCalls(IN, legs, 1, seconds);
    return encoders.map(
      (encoder) => Number(run(callreel(encoder, reportPeak), { calls: 1, seconds })) / 1024,
    );
  });
  console.log('\nPeak resident memory of the Node process');
  for (const [i, encoder] of encoders.entries()) {
    const peaks = `${short[i].toFixed(0)} MB for 3 minutes, ${long[i].toFixed(0)} MB for 10 hours`;
    judge(`${encoder}: ${peaks}; MB more`, long[i] - short[i], '<=', 30);
  }
}

/** Node forks itself to start a program, which takes longer the more memory it holds. */
function compareStart(): void {
  const msToStart = (setUp: string) => {
    const script = `import { findProgram, Program } from '${DIST}audio/program.js';
      ${setUp}
      const path = findProgram('lame');
      for (let run = 0; run < 101; run++) {
        const since = performance.now();
        const lame = new Program(path, ['--version'], 'pipe', new AbortController().signal);
        console.log(String(performance.now() - since));
        await lame.finish();
      }`;
    const lines = execFileSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' });
    return median(lines.trim().split('\n').map(Number));
  };
  const likeServe = `await import('${DIST}cli/serve.js');
    globalThis.ballast = Buffer.alloc(${SERVE_MB}e6 - process.memoryUsage.rss(), 1);`;
  console.log(`\nms to start lame from an empty Node process: ${msToStart('').toFixed(2)}`);
  judge(`ms to start lame with serve's code loaded, at ${SERVE_MB} MB`, msToStart(likeServe), '<=', 10);
}

try {
  const parts = process.argv.length > 2 ? process.argv.slice(2) : PARTS;
  if (parts.some((part) => !PARTS.includes(part))) throw new Error(`The parts are ${PARTS.join(', ')}.`);
  const absent = (['lame', 'sox', 'ffmpeg'] as const).filter((name) => !findProgram(name));
  if (absent.length > 0) process.env.PATH += delimiter + (await programFolder(join(work, 'bin'), absent));

  console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`);
  const legs = await conversation();
  for (const part of parts) {
    rmSync(IN, { recursive: true, force: true });
    if (part === 'memory') compareMemory(legs);
    else if (part === 'start') compareStart();
    else {
      const { calls, seconds } = BATCHES[part];
      writeCalls(IN, legs, calls, seconds);
      compareSpeed(part as keyof typeof BATCHES);
    }
  }
  process.exitCode = missedTargets > 0 ? 1 : 0;
} finally {
  rmSync(work, { recursive: true, force: true });
}
