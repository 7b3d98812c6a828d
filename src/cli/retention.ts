import type { Command } from 'commander';
import { commandActor, withServices } from './installation.js';
import { type Configured, configuredCommand } from './command.js';

export function retentionCommand(): Command {
  return configuredCommand('retention')
    .description('delete the recordings that are past their time, as serve does every hour')
    .option('--dry-run', 'only list them')
    .action(({ config, dryRun: isDryRun = false }: Configured & { dryRun?: boolean }) =>
      withServices(config, async ({ retention }) => {
        if (!retention.isOn) {
          console.log('Retention is off. CALLREEL_RETENTION_DAYS and CALLREEL_RETENTION_TAGS switch it on.');
          return;
        }
        const { due, held, failed, details } = await retention.run({
          isDryRun,
          actor: commandActor(),
          onDue: console.log,
        });
        console.log(
          `${due} ${isDryRun ? 'would be deleted' : 'deleted'}, ${held} kept by a hold, ${failed} failed`,
        );
        if (details.days)
          console.log(`${details.due} ${isDryRun ? 'would be erased' : 'erased'} with their details`);
      }),
    );
}
