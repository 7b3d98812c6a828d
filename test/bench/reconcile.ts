// `npm run bench:reconcile -- ROWS`: checks a CDR file against an archive that lacks one call in a thousand.
import { execFile } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { openBackend } from '../../src/cli/backend.js';
import { silentLog } from '../../src/cli/log.js';
import { callRow } from '../../src/db/calls/rows.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { MAIN } from '../lab/callreel.js';
import { busyDay, csvOf, masterCells } from '../store/cdr.js';

const count = Number(process.argv[2] ?? 100_000);
const folder = mkdtempSync(join(tmpdir(), 'callreel-reconcile-'));
const env = { CALLREEL_DATA_DIR: folder, CALLREEL_TRUNKS: 'carrier', TZ: 'UTC' };
const FILES = { 'with ids': 21, 'without ids': 16 };
/** Makes the command print its peak memory, in KiB, as it ends. */
const PEAK = `--import=data:text/javascript,process.on('exit',()=>console.error(process.resourceUsage().maxRSS))`;

async function fill(): Promise<void> {
  const { database } = await openBackend(loadStoreSettings(undefined, env), silentLog());
  const [db, conversations] = [await database.ready(), busyDay(count)];
  for (let done = 0; done < count; done += 1000) {
    const some = Array.from({ length: 1000 }, () => conversations.next().value).flatMap((each) => each || []);
    for (const [name, columns] of Object.entries(FILES))
      appendFileSync(join(folder, name), csvOf(some.map(({ row }) => masterCells(row).slice(0, columns))));
    const rows = some
      .slice(1)
      .map(({ call }) => ({ ...callRow('east', call), merge_state: 'ready' as const }));
    await db.insertInto('calls').values(rows).execute();
  }
  await database.close();
}

try {
  await fill();
  for (const name of Object.keys(FILES)) {
    const [args, startedAt] = [[PEAK, MAIN, 'reconcile', join(folder, name), '--json'], Date.now()];
    const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { env }).catch(
      (error) => error,
    );
    const { answered, unrecorded } = JSON.parse(stdout);
    const [seconds, mebibytes] = [
      (Date.now() - startedAt) / 1000,
      Number(stderr.trim().split('\n').at(-1)) / 1024,
    ];
    console.log(
      `${name}: ${unrecorded} of ${answered} listed, in ${seconds.toFixed(1)} s and ${Math.round(mebibytes)} MiB`,
    );
  }
} finally {
  rmSync(folder, { recursive: true });
}
