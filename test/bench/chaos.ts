// `npm run bench:chaos [-- --kills 1000 --seed 1 --setup embedded]`: kill -9 at random, during real calls.
import { parseArgs } from 'node:util';
import { runChaos } from '../chaos/run.js';
import { SETUPS, type Setup } from '../chaos/site.js';

const { values: options } = parseArgs({
  options: {
    kills: { type: 'string', default: '1000' },
    seed: { type: 'string', default: '1' },
    setup: { type: 'string', multiple: true, default: [...SETUPS] },
  },
});
const [setups, total, seed] = [options.setup as Setup[], Number(options.kills), Number(options.seed)];
if (!setups.every((setup) => SETUPS.includes(setup)) || !(total > 0) || !Number.isInteger(seed)) {
  console.error(`--setup is ${SETUPS.join(' or ')}, and --kills and --seed are whole numbers.`);
  process.exit(2);
}

for (const setup of setups) {
  const { kills, played, suspect, recoveryMs, faults } = await runChaos(
    setup,
    Math.ceil(total / setups.length),
    seed,
  );
  const count = (test: (call: (typeof played)[number]) => boolean) => played.filter(test).length;
  console.log(`\n${setup}`);
  console.table({
    ...Object.fromEntries(Object.entries(kills).map(([name, times]) => [`kills of ${name}`, times])),
    calls: played.length,
    "calls ended by Asterisk's death": count(({ end }) => end === 'Asterisk died'),
    'calls marked suspect': suspect,
    redactions: count(({ change }) => change === 'redacted'),
    deletions: count(({ change }) => change === 'deleted'),
    'seconds to finish all work after the last call': Math.round(recoveryMs / 1000),
    faults: faults.length,
  });
  for (const fault of faults) console.log(fault);
  if (faults.length > 0) process.exitCode = 1;
}
