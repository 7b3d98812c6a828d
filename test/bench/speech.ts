// `npm run bench:speech`: how many spoken cards the scan finds, on the server at CALLREEL_SPEECH_URL.
// docs/contributing.md has the command. --piper is a folder with Piper's en_US-john-medium and en_US-ljspeech-medium.
// --digits is the `recordings` folder of the Free Spoken Digit Dataset. --calls has caller/NAME.wav and agent/NAME.wav
// for real calls without a card.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { hear, judge } from './speech/judge.js';
import { type Recording, Studio } from './speech/recordings.js';
import { ALSO_TUNED_ON, SETS, Synthesizer } from './speech/voices.js';

const { values: options } = parseArgs({
  options: {
    piper: { type: 'string' },
    digits: { type: 'string' },
    calls: { type: 'string' },
    'server-pid': { type: 'string' },
    set: { type: 'string', default: 'report' },
    cards: { type: 'string', default: '210' },
    others: { type: 'string', default: '126' },
    cache: { type: 'string', default: join(tmpdir(), 'callreel-voices') },
    verbose: { type: 'boolean', default: false },
  },
});
const {
  CALLREEL_SPEECH_URL: url,
  CALLREEL_SPEECH_MODEL: model = 'whisper-1',
  CALLREEL_SPEECH_API_KEY: apiKey,
} = process.env;
const set = SETS[options.set as keyof typeof SETS];
if (!url || !options.piper || !options.digits || !set) {
  console.error(
    'Usage: CALLREEL_SPEECH_URL=URL npm run bench:speech -- --piper FOLDER --digits FOLDER [--calls FOLDER]',
  );
  console.error(
    '       [--server-pid PID] [--set tune|report] [--cards N] [--others N] [--cache FOLDER] [--verbose]',
  );
  process.exit(2);
}

/** Linux counts in hundredths of a second. */
function serverCpuSeconds(): number {
  if (!options['server-pid']) return NaN;
  const fields = readFileSync(`/proc/${options['server-pid']}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

const ownCpuSeconds = () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1e6;

type Result = Omit<Recording, 'mp3'> & Awaited<ReturnType<typeof judge>>;
const results: Result[] = [];
const cpu = { server: 0, callreel: 0 };

async function measure(recordings: AsyncIterable<Recording>) {
  for await (const recording of recordings) {
    const [server, own] = [serverCpuSeconds(), ownCpuSeconds()];
    const utterances = await hear(recording, { url: url!, model, apiKey, language: 'en' });
    cpu.server += serverCpuSeconds() - server;
    cpu.callreel += ownCpuSeconds() - own;
    const result = { ...recording, mp3: undefined, ...(await judge(recording, utterances)) };
    results.push(result);
    if (options.verbose) console.log(JSON.stringify({ ...result, utterances }));
    else if (results.length % 25 === 0) console.error(`${results.length} calls`);
  }
}

const scratch = mkdtempSync(join(tmpdir(), 'callreel-speech-'));
const studio = new Studio(scratch);
try {
  const counts = { withCard: Number(options.cards), without: Number(options.others) };
  await measure(studio.scripted(set, counts, new Synthesizer(options.cache, options.piper), options.digits));
  if (options.calls) await measure(studio.real(options.calls));
} finally {
  await studio.close();
  rmSync(scratch, { recursive: true });
}

const sum = (of: Result[], value: (result: Result) => number | boolean) =>
  of.reduce((total, each) => total + +value(each), 0);
const share = (part: number, whole: number) =>
  whole ? `${part}/${whole} (${((100 * part) / whole).toFixed(1)}%)` : '';
const shareOf = (of: Result[], test: (result: Result) => boolean) => share(sum(of, test), of.length);

function figures(of: Result[], isFlagged = (result: Result) => result.isFlagged) {
  const [cards, others] = [of.filter(({ hasCard }) => hasCard), of.filter(({ hasCard }) => !hasCard)];
  return { 'cards flagged': shareOf(cards, isFlagged), 'others flagged': shareOf(others, isFlagged) };
}

const caughtIn = (of: Result[]) => of.filter(({ hasCard, isFlagged }) => hasCard && isFlagged);
const row = (of: Result[]) => ({
  ...figures(of),
  'no four digits left': shareOf(caughtIn(of), ({ isSilenced }) => isSilenced),
});
const rowsBy = (key: 'speaker' | 'kind') =>
  Object.fromEntries(
    [...new Set(results.map((each) => each[key]))].map((name) => [
      name,
      row(results.filter((each) => each[key] === name)),
    ]),
  );

const reported = results.filter(({ speaker }) => !ALSO_TUNED_ON.includes(speaker));
console.table({
  [`all but ${ALSO_TUNED_ON.join(' and ')}`]: row(reported),
  'baseline: numerals that pass Luhn': figures(reported, ({ hasLuhnCard }) => hasLuhnCard),
  all: row(results),
  ...rowsBy('speaker'),
  ...rowsBy('kind'),
});
const [hours, caught] = [sum(results, ({ durationMs }) => durationMs) / 3_600_000, caughtIn(results)];
console.table({
  'recorded hours': hours.toFixed(2),
  'expiry dates and security codes silenced': share(
    sum(results, ({ codesSilenced }) => codesSilenced),
    sum(results, ({ codes }) => codes),
  ),
  'mean seconds of card data': (sum(caught, ({ secretMs }) => secretMs) / caught.length / 1000).toFixed(1),
  'mean seconds silenced': (sum(caught, ({ silencedMs }) => silencedMs) / caught.length / 1000).toFixed(1),
  'transcripts with three numerals in a row': shareOf(results, ({ transcript }) =>
    transcript.some(({ text }) => /\d\W*\d\W*\d/.test(text)),
  ),
  "the server's CPU seconds an hour": options['server-pid']
    ? Math.round(cpu.server / hours)
    : 'needs --server-pid',
  "callreel's CPU seconds an hour": Math.round(cpu.callreel / hours),
});
