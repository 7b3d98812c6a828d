import { readFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { idsIn } from '../recordings/erasure/erased-list.js';
import { type Configured, configuredCommand, fail } from './command.js';
import { commandActor, withServices } from './installation.js';

export function eraseAgainCommand(): Command {
  return configuredCommand('erase-again')
    .description('erase the calls that a restore has brought back; exit 1 if any is left')
    .argument('[lists...]', "files named erased-calls, from the old DATA_DIR or another host's")
    .action((lists: string[], { config }: Configured) =>
      withServices(config, async ({ erasedList, erasures }) => {
        for (const file of lists) {
          const ids = idsIn(await readFile(file, 'utf8'));
          if (ids.length === 0) throw new Error(`${file} has no call ids`);
          await erasedList.add(ids);
        }
        const { erased, held, reasons } = await erasures.repeat(commandActor());
        console.log(`${erased.length} erased again`);
        for (const id of held) fail(`${id} is under a legal hold: serve will erase it once that is released`);
        for (const [id, reason] of Object.entries(reasons))
          fail(`${id} is left for serve to erase: ${reason}`);
      }),
    );
}
