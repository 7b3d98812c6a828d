// `npm run demo [-- --keep]`: three real calls through a throw-away Asterisk with callreel beside it.
import { once } from 'node:events';
import { parseArgs } from 'node:util';
import { DEMO_CALLS } from './demo/calls.js';
import { keepOpen } from './demo/keep.js';
import { openInstallation } from './demo/installation.js';
import { report } from './demo/report.js';
import { faultsOf } from './demo/verdict.js';
import { until } from './wait.js';

const cleanUps: (() => Promise<unknown>)[] = [];
let status = 1;

async function demo(): Promise<void> {
  const { keep } = parseArgs({ options: { keep: { type: 'boolean' } } }).values;
  console.log(
    'Starting Asterisk and callreel. The first run downloads Asterisk, about 100 MB, and caches it.',
  );
  const installation = await openInstallation((cleanUp) => cleanUps.unshift(cleanUp));
  const { app, pbx } = installation;
  console.log(
    `Asterisk ${pbx.version} is up on loopback, with the dialplan in test/lab/demo/extensions.conf.`,
  );
  if (keep) installation.traffic.start();

  for (const [index, script] of DEMO_CALLS.entries()) {
    console.log(`\n${index + 1}/${DEMO_CALLS.length} ${script.title}`);
    const said = await script.play(installation, script.number);
    const { id } = await until('the call to be listed', async () => (await app.callsFrom(script.number))[0]);
    const call = await app.merged(id);
    console.log();
    const faults = await faultsOf(script, said, call, await report(app, call, script.name));
    if (faults.length > 0) throw new Error(`The ${script.name} call went wrong: ${faults.join('; ')}`);
  }
  console.log('\nEvery call came out as it should. In each MP3 the customer is left and the agent right.');
  status = 0;
  if (keep) await keepOpen(installation);
  else console.log('To open the dashboard, or press the keys yourself: npm run demo -- --keep');
}

try {
  await Promise.race([demo(), once(process, 'SIGINT'), once(process, 'SIGTERM')]);
} catch (error) {
  console.error(`\n${error.message}`);
  status = 1;
}
// Ctrl-C comes twice, from the terminal and through npm, and the second must not cut the cleaning short.
process.on('SIGINT', () => undefined);
for (const cleanUp of cleanUps) await cleanUp();
process.exit(status);
