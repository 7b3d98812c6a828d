import { type Command, InvalidArgumentError } from 'commander';
import { z } from 'zod';
import { SCAN_STATES } from '../calls/model/scan.js';
import { type Period, countScans, requestBacklog } from '../db/calls/scans.js';
import type { Database } from '../db/database.js';
import { drawBar, eraseBar, print } from '../import/terminal.js';
import { type ScanProgress, followScans } from '../scan/follow-scans.js';
import { SettingsError } from '../settings/settings.js';
import type { Backend } from './backend.js';
import { whenInterrupted } from './batch-options.js';
import { type Configured, configuredCommand, fail } from './command.js';
import { withBackend } from './installation.js';

const PROGRESS_MS = 10_000;
const FAILURES_SHOWN = 20;

export function scanCommand(): Command {
  return configuredCommand('scan')
    .description('queue the stored recordings that have no scan or a failed one, and follow their scans')
    .option('--since <date>', "the call's start, as a date in UTC or an ISO 8601 time", parseTime)
    .option('--until <date>', 'as --since, and exclusive', parseTime)
    .action(({ config, since, until }: Configured & Period) =>
      withBackend(config, (backend, { speechUrl }) => {
        if (!speechUrl)
          throw new SettingsError('CALLREEL_SPEECH_URL is not set, so nothing would be scanned');
        if ((since ?? -Infinity) >= (until ?? Infinity))
          throw new SettingsError('--until must be later than --since');
        return scan(backend, { since, until });
      }),
    );
}

function parseTime(text: string): number {
  if (z.iso.datetime({ offset: true }).or(z.iso.date()).safeParse(text).success) return Date.parse(text);
  throw new InvalidArgumentError('Use a form like 2026-01-31 or 2026-01-31T09:00:00Z.');
}

async function scan({ database, store }: Backend, asked: Period): Promise<void> {
  const signal = whenInterrupted(() => undefined);
  // On a busy PBX, later calls would keep it waiting for ever.
  const [newest] = await store.list(asked, 1);
  const period = { ...asked, until: newest ? Date.parse(newest.startedAt) + 1 : asked.until };
  let queued = 0;
  for await (const count of requestBacklog(database, period)) {
    queued += count;
    if (signal.aborted) break;
  }
  print(process.stdout, `${queued} queued`);
  const { waiting, reason } = await showProgress(database, period, signal);

  const counts = { waiting: 0, clean: 0, flagged: 0, reviewed: 0, failed: 0 };
  for (const state of SCAN_STATES) counts[state] = await countScans(database, state, period);
  for (const { id, recording } of await store.list({ ...period, scan: 'failed' }, FAILURES_SHOWN))
    print(process.stderr, `failed ${id}: ${recording.scan?.failure ?? ''}`);
  if (counts.failed > FAILURES_SHOWN)
    print(process.stderr, '/v1/calls?scan=failed lists the other failures.');
  const shown = SCAN_STATES.filter((state) => counts[state] > 0 || !['waiting', 'reviewed'].includes(state));
  print(process.stdout, shown.map((state) => `${counts[state]} ${state}`).join(', '));
  if (counts.failed + counts.waiting > 0) process.exitCode = 1;

  if (signal.aborted) fail('It was interrupted. The queued scans go on. Run it again to queue any others.');
  else if (waiting > 0 && reason) fail(`The scans are held up, and will go on by themselves: ${reason}`);
  else if (waiting > 0)
    fail(
      'Nothing is taking the jobs, which stay queued. "callreel serve" must run with CALLREEL_SPEECH_URL, and so must a "callreel worker" if MERGE_THREADS is 0.',
    );
}

async function showProgress(database: Database, period: Period, signal: AbortSignal): Promise<ScanProgress> {
  let last: ScanProgress = { waiting: 0 };
  let total = 0;
  let toldAt = Date.now();
  for await (const progress of followScans(database, period, signal)) {
    if (progress.reason && !last.reason) print(process.stderr, `trying again: ${progress.reason}`);
    last = progress;
    total = Math.max(total, progress.waiting);
    drawBar(total - progress.waiting, total, 'recordings');
    if (process.stderr.isTTY || Date.now() < toldAt + PROGRESS_MS) continue;
    toldAt = Date.now();
    print(process.stderr, `${total - progress.waiting}/${total} recordings`);
  }
  eraseBar();
  return last;
}
