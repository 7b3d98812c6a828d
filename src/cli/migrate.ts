import { type Command, Option } from 'commander';
import { moveSessions } from '../auth/move-sessions.js';
import { moveToPostgres } from '../recordings/move-to-postgres.js';
import { reasonOf } from '../lib/errors.js';
import { moveStorage } from '../recordings/move-storage.js';
import { SettingsError, type StoreSettings, hasSqlite, parseStorageUrl } from '../settings/settings.js';
import { holdsAudio } from '../storage/markers.js';
import { UNKNOWN_URL, warningAbout } from '../storage/registry.js';
import { EMBEDDED_PBX, openScratch, openSqlite, openStorageAt } from './backend.js';
import { type Configured, configuredCommand, fail } from './command.js';
import { commandActor, withServices } from './installation.js';
import type { Services } from './services.js';

interface Options extends Configured {
  from?: string;
  forget?: string;
  removeSource?: true;
}

export function migrateCommand(): Command {
  return configuredCommand('migrate')
    .description('copy the calls to DATABASE_URL and the MP3s to STORAGE_URL, and verify them')
    .option('--remove-source', 'delete each MP3 from the earlier storage once its copy is verified')
    .option('--from <url>', 'an earlier STORAGE_URL that callreel does not know of', parseStorageUrl)
    .addOption(
      new Option('--forget <url>', 'state that an earlier storage no longer exists').conflicts([
        'from',
        'removeSource',
      ]),
    )
    .action((options: Options) =>
      withServices(options.config, (services, settings) =>
        options.forget
          ? forget(services, options.forget)
          : migrate(services, settings, options).catch((error: unknown) => {
              if (error instanceof SettingsError) throw error;
              fail(`the migration stopped, and can be run again: ${reasonOf(error)}`);
            }),
      ),
    );
}

const onFailure = (subject: string, reason: string) => fail(`${subject}: ${reason}`);

async function forget({ storages, eventLog, pendingDeletes }: Services, url: string): Promise<void> {
  if (!(await storages.forget(url))) {
    fail(`${url}: callreel knows no storage by this address`);
    return;
  }
  await eventLog.note({ action: 'forget-storage', actor: commandActor(), detail: { url } });
  await pendingDeletes.sweep();
  console.log(`Deletions no longer wait for ${url}.`);
}

async function migrate(
  services: Services,
  settings: StoreSettings,
  { from, removeSource }: Options,
): Promise<void> {
  const { storages } = services;
  // First, since this is what notices that an unknown storage was in use.
  await storages.places();
  if (from) {
    const storage = await openStorageAt(from, settings);
    if (!(await holdsAudio(storage))) throw new SettingsError(`--from: there is no recording in ${from}`);
    await storages.add(storage);
    await storages.forget(UNKNOWN_URL);
  }
  const movesCalls = Boolean(settings.databaseUrl) && hasSqlite(settings);
  if (movesCalls) await moveCalls(services, settings);
  if (movesCalls && (!removeSource || process.exitCode)) return;

  const others = await storages.others();
  if (others.length === 0 && !movesCalls)
    console.log(`Every recording is in ${services.storage.url} already.`);
  for (const other of others) {
    if (!other.storage) {
      fail(warningAbout(other));
      continue;
    }
    const move = {
      from: other.storage,
      to: services.storage,
      removesSource: Boolean(removeSource),
      onFailure,
    };
    const { copied, alreadyThere, failed } = await moveStorage({
      ...services,
      ...move,
      scratch: openScratch(settings),
    });
    console.log(
      `${other.url}: ${copied} copied and verified, ${alreadyThere} already there and verified, ${failed} failed`,
    );
    if (!removeSource)
      console.log('The source still has its copies. Run this with --remove-source to delete them.');
  }
}

async function moveCalls(services: Services, settings: StoreSettings): Promise<void> {
  const database = await openSqlite(settings);
  const storages = (await services.storages.others()).flatMap(({ storage }) => storage ?? []);
  const { copied, alreadyThere, inSpool, failed } = await moveToPostgres({
    from: { database, storages },
    to: { ...services, pbx: settings.pbxName ?? EMBEDDED_PBX },
    scratch: openScratch(settings),
    signingKey: services.signingKey,
    onFailure,
  })
    .then(async (counts) => {
      await moveSessions(await database.ready(), await services.database.ready());
      return counts;
    })
    .finally(() => database.close());
  console.log(
    `${copied} copied and verified, ${alreadyThere} already there and verified, ` +
      `${inSpool} left for serve to finish from the spool, ${failed} failed`,
  );
}
