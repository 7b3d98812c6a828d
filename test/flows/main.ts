// `npm run test:flows -- --seed N --count N`: seeded random call flows on a real Asterisk, judged by their MP3s.
import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { labVersions } from '../lab/asterisk-install.js';
import { describeFlow, STYLES, type Flow } from './flow.js';
import { generateFlow } from './generate.js';
import type { Verdict } from './judge.js';
import { parseFlow } from './moves.js';
import { describeTimes, describeVerdict, summary } from './report.js';
import { byStyle, chunks, playRound, type Round } from './round.js';
import { shrink } from './shrink.js';

/** How many flows each slot plays before the PBX is judged and replaced. */
const ROUND_LENGTH = 16;

const { values: options } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    count: { type: 'string', default: '16' },
    seeds: { type: 'string' },
    flow: { type: 'string', multiple: true },
    style: { type: 'string' },
    version: { type: 'string' },
    parallel: { type: 'string', default: '8' },
    'no-shrink': { type: 'boolean' },
    verbose: { type: 'boolean' },
  },
});

function wholeNumber(name: 'seed' | 'count' | 'version' | 'parallel', least: number): number {
  const value = Number(options[name]);
  if (Number.isSafeInteger(value) && value >= least) return value;
  console.error(`--${name} must be a whole number, ${least} or more`);
  process.exit(2);
}

const [firstSeed, count, parallel] = [
  wholeNumber('seed', 0),
  wholeNumber('count', 1),
  wholeNumber('parallel', 1),
];
const versions = options.version ? [wholeNumber('version', 16)] : labVersions;

const style = STYLES.find((name) => name === options.style);
if (options.style && !style) {
  console.error(`--style must be one of: ${STYLES.join(', ')}`);
  process.exit(2);
}

/** It follows from the seed, so that a flow that is replayed alone meets the same Asterisk. */
const versionOf = ({ seed = 0 }: Flow) => versions[seed % versions.length];

const optionsFor = (flow: Flow) =>
  flow.seed === undefined
    ? `--flow '${describeFlow(flow).join(' > ')}'`
    : `--seed ${flow.seed} --count 1${style ? ` --style '${style}'` : ''}`;

const hasFailed = ({ faults }: Verdict) => faults.length > 0;

async function printRound({ verdicts, logs }: Round, version: number): Promise<void> {
  for (const verdict of verdicts) {
    if (options.verbose) console.log(describeTimes(verdict));
    if (!hasFailed(verdict)) continue;
    console.log(`FAILED ${optionsFor(verdict.transcript.flow)} --version ${version}`);
    console.log(describeVerdict(verdict));
  }
  if (!options.verbose || !verdicts.some(hasFailed)) return;
  const folder = await mkdtemp(join(tmpdir(), 'callreel-flows-'));
  for (const [name, text] of Object.entries(logs)) await writeFile(join(folder, name), text);
  console.log(`The logs of these flows are in ${folder}`);
}

const seeds =
  options.seeds?.split(',').map(Number) ?? Array.from({ length: count }, (_, index) => firstSeed + index);
const flows = options.flow?.map(parseFlow) ?? seeds.map((seed) => generateFlow(seed, style));
const verdicts: Verdict[] = [];
for (const version of versions) {
  const ofVersion = flows.filter((flow) => versionOf(flow) === version);
  for (const batch of byStyle(ofVersion).flatMap((ofStyle) => chunks(ofStyle, parallel * ROUND_LENGTH))) {
    const round = await playRound(batch, version, parallel);
    await printRound(round, version);
    verdicts.push(...round.verdicts);
    console.log(`Played ${verdicts.length} of ${flows.length} flows in ${Math.round(process.uptime())} s`);
  }
}
console.log(`\n${summary(verdicts)}`);

const failures = verdicts.filter(hasFailed);
for (const failure of options['no-shrink'] ? [] : failures) {
  const { flow, version } = failure.transcript;
  console.log(`\nThe shortest flow from ${optionsFor(flow)} that still fails (${failure.faults[0].kind}):`);
  const shortest = await shrink(failure, version);
  console.log(shortest ? describeVerdict(shortest) : '  none: played alone, it did not fail in that way');
}
process.exit(failures.length > 0 ? 1 : 0);
