import { type Command, Option } from 'commander';
import { WHY_SUSPENDED } from '../recordings/retention-suspension.js';
import { commandActor, withServices } from './installation.js';
import { type Configured, configuredCommand } from './command.js';

export function retentionCommand(): Command {
  return configuredCommand('retention')
    .description('delete the recordings that are past their time, as serve does every hour')
    .option('--dry-run', 'only list them')
    .addOption(
      new Option(
        '--resume',
        'state that the legal holds are back after a restore, and delete nothing now',
      ).conflicts('dryRun'),
    )
    .action(
      ({ config, dryRun: isDryRun = false, resume }: Configured & { dryRun?: boolean; resume?: boolean }) =>
        withServices(config, async ({ retention, retentionSuspension }) => {
          if (resume) {
            const wasSuspended = await retentionSuspension.end(commandActor());
            console.log(wasSuspended ? 'Retention is no longer suspended.' : 'Retention was not suspended.');
            return;
          }
          if (!retention.isOn) {
            console.log(
              'Retention is off. CALLREEL_RETENTION_DAYS and CALLREEL_RETENTION_TAGS switch it on.',
            );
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
          if (await retentionSuspension.isInForce())
            console.error(`Retention is suspended. ${WHY_SUSPENDED}`);
        }),
    );
}
