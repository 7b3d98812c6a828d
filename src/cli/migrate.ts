import type { Command } from 'commander';
import { SigningKey } from '../evidence/signing-key.js';
import { moveToPostgres } from '../db/move-to-postgres.js';
import { type StoreSettings, loadStoreSettings, requireShared } from '../settings/settings.js';
import { reasonOf } from '../lib/errors.js';
import { EMBEDDED_PBX, openBackend, openSqlite, requireSqlite } from './backend.js';
import { type Configured, configuredCommand, fail } from './command.js';
import { silentLog } from './service.js';

export function migrateCommand(): Command {
  return configuredCommand('migrate')
    .description('copy the calls and MP3s in DATA_DIR to DATABASE_URL and STORAGE_URL, and verify them')
    .action(({ config }: Configured) => migrate(loadStoreSettings(config)));
}

async function migrate(settings: StoreSettings): Promise<void> {
  requireShared(settings, 'migrate');
  requireSqlite(settings);
  const target = await openBackend(settings, silentLog());
  const database = await openSqlite(settings);
  try {
    const { copied, alreadyThere, inSpool, failed } = await moveToPostgres({
      from: { database, folder: settings.dataDir },
      to: { ...target, pbx: settings.pbxName ?? EMBEDDED_PBX },
      signingKey: await SigningKey.open(settings.keysDir),
      onFailure: (id, reason) => fail(`${id}: ${reason}`),
    });
    console.log(
      `${copied} copied and verified, ${alreadyThere} already there and verified, ` +
        `${inSpool} left for serve to finish from the spool, ${failed} failed`,
    );
  } catch (error) {
    fail(`the migration stopped, and can be run again: ${reasonOf(error)}`);
  } finally {
    await Promise.all([database.close(), target.close()]);
  }
}
