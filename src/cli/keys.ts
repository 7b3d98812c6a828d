import { Command } from 'commander';
import { AgeKeys } from '../recordings/encryption.js';
import { SigningKey, keyIdOf } from '../evidence/signing-key.js';
import { SettingsError, type StoreSettings, loadStoreSettings } from '../settings/settings.js';
import { reasonOf } from '../lib/errors.js';
import { ensureFolder } from './backend.js';
import type { Services } from './services.js';
import { commandActor, withServices } from './installation.js';
import { type Configured, configuredCommand, fail } from './command.js';

const keysDirOf = (config?: string) => ensureFolder('CALLREEL_KEYS_DIR', loadStoreSettings(config).keysDir);

export function keysCommand(): Command {
  const show = configuredCommand('show')
    .description("print the signing key's id and the public halves of the encryption keys")
    .action(async ({ config }: Configured) => {
      const keysDir = keysDirOf(config);
      console.log(`signing\t${keyIdOf((await SigningKey.open(keysDir)).signer)}`);
      for (const recipient of await new AgeKeys(keysDir).recipients()) console.log(`age\t${recipient}`);
    });

  const generate = configuredCommand('generate')
    .description('add an encryption key, and print the setting that puts it to use')
    .action(async ({ config }: Configured) => {
      const keys = new AgeKeys(keysDirOf(config));
      console.log(`CALLREEL_AGE_RECIPIENTS=${await keys.generate()}`);
      console.error(
        `Back up ${keys.file} before you use this setting. Without it, nobody can open the recordings.`,
      );
    });

  const rotate = configuredCommand('rotate')
    .description('encrypt every stored recording to CALLREEL_AGE_RECIPIENTS; it can be stopped and run again')
    .action(({ config }: Configured) => withServices(config, rekeyAll));

  return new Command('keys')
    .description('manage the signing and encryption keys')
    .addCommand(show)
    .addCommand(generate)
    .addCommand(rotate);
}

async function rekeyAll(
  { store, recordingEditor, ageKeys, pendingDeletes }: Services,
  { ageRecipients }: StoreSettings,
) {
  if (!(await ageKeys.canOpen(ageRecipients))) {
    throw new SettingsError(
      `CALLREEL_AGE_RECIPIENTS must name a key whose secret half is in ${ageKeys.file}`,
    );
  }
  const counts = { encrypted: 0, already: 0, failed: 0 };
  for await (const { id } of store.all({ recordingState: 'ready' })) {
    const outcome = (await store.get(id))?.outcome;
    if (outcome?.state !== 'ready') continue;
    try {
      const isDone = outcome.recipients.toSorted().join() === ageRecipients.toSorted().join();
      if (!isDone) await recordingEditor.rekey(id, commandActor());
      counts[isDone ? 'already' : 'encrypted']++;
    } catch (error) {
      counts.failed++;
      fail(`${id}: ${reasonOf(error)}`);
    }
  }
  await pendingDeletes.sweep();
  console.log(`${counts.encrypted} encrypted, ${counts.already} already so, ${counts.failed} failed`);
}
