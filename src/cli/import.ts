import { realpathSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { MergePool } from '../audio/pool.js';
import { Discovery } from '../import/discover.js';
import { ImportReport } from '../import/import-report.js';
import { Importer } from '../import/importer.js';
import { Zone } from '../reports/time-zone.js';
import { type StoreSettings, loadMergeSettings, loadStoreSettings } from '../settings/settings.js';
import { openScratch } from './backend.js';
import { type NamingFlags, schemeOption, timezoneOption, whenInterrupted } from './batch-options.js';
import { type Configured, configuredCommand } from './command.js';
import { commandActor, withServices } from './installation.js';
import { isOwnRecordings, rebuild } from './rebuild.js';
import type { Services } from './services.js';

type Flags = Configured & NamingFlags & Record<'allowLonger' | 'dryRun' | 'json' | 'webhooks', boolean>;

export function importCommand(): Command {
  return configuredCommand('import')
    .description(
      "put another system's recordings into the archive; it changes none of them, and is safe to repeat",
    )
    .argument('<path...>', 'recordings, or folders of them')
    .addOption(schemeOption())
    .addOption(timezoneOption())
    .option('--dry-run', 'say what would be done, and store nothing', false)
    .option('--json', 'print the results as one JSON document', false)
    .option('--allow-longer', 'store a recording that has grown since its import, as another call', false)
    .option('--webhooks', 'send recording.ready for each call', false)
    .action((paths: string[], flags: Flags) =>
      paths.length === 1 && isOwnRecordings(paths[0] ?? '', loadStoreSettings(flags.config))
        ? rebuild(flags)
        : withServices(flags.config, (services, settings) => importAll(paths, flags, services, settings)),
    );
}

async function importAll(
  paths: string[],
  flags: Flags,
  services: Services,
  settings: StoreSettings,
): Promise<void> {
  const { retentionDays, retentionDetailsDays, ageRecipients, dataDir } = settings;
  const { url } = services.storage;
  const ours = [dataDir, ...(url.startsWith('file:') ? [fileURLToPath(url)] : [])].map(
    (folder) => `${realpathSync(folder)}/`,
  );
  const exclude = (path: string) =>
    ours.some((folder) => path.startsWith(folder)) ? "it is in callreel's own archive" : undefined;
  const found = new Discovery(paths, { scheme: flags.scheme, exclude });
  const threads = availableParallelism();
  const pool = new MergePool({ threads, lowPriority: true });
  const signal = whenInterrupted(() => pool.close());
  const importer = new Importer(
    { ...services, scratch: openScratch(settings), merge: (plan, file) => pool.merge(plan, file) },
    {
      ...flags,
      ...loadMergeSettings(flags.config),
      zone: new Zone(flags.timezone),
      ageRecipients,
      actor: commandActor(),
      signal,
    },
  );
  const report = new ImportReport(found, flags.json, retentionDays ?? retentionDetailsDays);

  const calls = found.calls(signal);
  async function work() {
    for await (const call of calls) {
      const outcome = await importer.import(call);
      if (signal.aborted && outcome.status === 'failed') return;
      report.add(outcome);
      // A database that has gone ends the run, in place of failing each of a million calls.
      if (outcome.status === 'failed') await services.database.ping();
      await nextTurn();
      if (signal.aborted) return;
    }
  }
  const results = await Promise.allSettled(Array.from({ length: 2 * threads }, work));
  await pool.close();
  const failure = results.find((result) => result.status === 'rejected');
  report.finish(signal.aborted || Boolean(failure));
  if (failure) throw failure.reason;
  if (report.failed || signal.aborted) process.exitCode = 1;
}
