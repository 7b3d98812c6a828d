// `npm run demo [-- --keep]`: three real calls through a throw-away Asterisk with callreel beside it.
// With CALLREEL_SPEECH_URL they are scanned, and in a fourth the agent forgets to pause.
import { once } from 'node:events';
import { parseArgs } from 'node:util';
import { DEMO_CALLS, FORGOTTEN_PAUSE } from './demo/calls.js';
import { keepOpen } from './demo/keep.js';
import { openInstallation } from './demo/installation.js';
import { report } from './demo/report.js';
import { reportScan, speechSettings } from './demo/scan.js';
import { faultsOf } from './demo/verdict.js';
import { until } from './wait.js';

/** A speech server on a CPU could not keep up with the usual traffic. */
const SCANNED_CALL_EVERY_MS = 8000;

const cleanUps: (() => Promise<unknown>)[] = [];
let status = 1;

async function demo(): Promise<void> {
  const { keep } = parseArgs({ options: { keep: { type: 'boolean' } } }).values;
  console.log(
    'Starting Asterisk and callreel. The first run downloads Asterisk, about 100 MB, and caches it.',
  );
  const speech = speechSettings();
  const scripts = speech ? [...DEMO_CALLS, FORGOTTEN_PAUSE] : DEMO_CALLS;
  const installation = await openInstallation((cleanUp) => cleanUps.unshift(cleanUp), speech);
  const { app, pbx } = installation;
  console.log(
    `Asterisk ${pbx.version} is up on loopback, with the dialplan in test/lab/demo/extensions.conf.`,
  );
  if (keep) installation.traffic.start(speech && SCANNED_CALL_EVERY_MS);

  for (const [index, script] of scripts.entries()) {
    console.log(`\n${index + 1}/${scripts.length} ${script.title}`);
    const said = await script.play(installation, script.number);
    const { id } = await until('the call to be listed', async () => (await app.callsFrom(script.number))[0]);
    const call = await app.merged(id);
    console.log();
    const mp3 = await report(app, call, script.name);
    // SPOKEN_CARDS=redact may have silenced the card by now.
    const faults = await faultsOf(script, said, call, script.hasCard ? undefined : mp3);
    if (speech && mp3) faults.push(...(await reportScan(app, id, script.hasCard)));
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
