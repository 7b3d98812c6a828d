import { Command } from 'commander';
import { AgeKeys } from '../recordings/encryption.js';
import { SigningKey, keyIdOf } from '../audit/signing-key.js';
import { SettingsError, type StoreSettings, loadStoreSettings } from '../settings/settings.js';
import { reasonOf } from '../lib/errors.js';
import { ensureFolder } from './backend.js';
import type { Services } from './services.js';
import { commandActor, withServices } from './installation.js';
import { type Configured, configuredCommand, fail } from './command.js';

const keysDirOf = (config?: string) => ensureFolder('CALLREEL_KEYS_DIR', loadStoreSettings(config).keysDir);

async function offlineKeys(keys: AgeKeys, recipients: string[]): Promise<string[]> {
  const ours = await keys.recipients();
  return recipients.filter((recipient) => !ours.includes(recipient));
}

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
      const offline = await offlineKeys(keys, loadStoreSettings(config).ageRecipients);
      // This line replaces an earlier one, and must not drop a key that is kept elsewhere.
      console.log(`CALLREEL_AGE_RECIPIENTS=${[await keys.generate(), ...offline].join()}`);
      if (offline.length > 0)
        console.error(`It still names ${offline.join(' and ')}, whose secret half is not on this host.`);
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
  { database, store, recordingEditor, ageKeys, pendingDeletes }: Services,
  { ageRecipients }: StoreSettings,
) {
  if (!(await ageKeys.canOpen(ageRecipients))) {
    throw new SettingsError(
      `CALLREEL_AGE_RECIPIENTS must name a key whose secret half is in ${ageKeys.file}`,
    );
  }
  const seen = new Set(ageRecipients);
  const counts = { encrypted: 0, already: 0, failed: 0 };
  for await (const { id } of store.all({ recordingState: 'ready' })) {
    const outcome = (await store.get(id))?.outcome;
    if (outcome?.state !== 'ready') continue;
    const dropped = outcome.recipients.filter((recipient) => !seen.has(recipient) && seen.add(recipient));
    for (const key of dropped.length > 0 ? await offlineKeys(ageKeys, dropped) : [])
      console.error(
        `Warning: ${key} will open no recording after this. To keep it, add it to CALLREEL_AGE_RECIPIENTS and run this again.`,
      );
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
  await database.dropOldPages();
  console.log(`${counts.encrypted} encrypted, ${counts.already} already so, ${counts.failed} failed`);
}
