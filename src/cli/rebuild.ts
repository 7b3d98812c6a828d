import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { LostDatabaseError, requireNotLost, tracesOf } from '../recordings/lost-database.js';
import { listOrphans } from '../import/orphans.js';
import { type StoreSettings, storageFolder } from '../settings/settings.js';
import { fail } from './command.js';
import { commandActor, withServices } from './installation.js';
import type { Services } from './services.js';

/** Whether the path is the storage's own recordings folder. */
export function isOwnRecordings(path: string, settings: StoreSettings): boolean {
  if (settings.s3) return path.replace(/\/$/, '') === `${settings.s3.url.replace(/\/$/, '')}/recordings`;
  const ours = join(storageFolder(settings), 'recordings');
  return existsSync(path) && existsSync(ours) && realpathSync(path) === realpathSync(ours);
}

/** `callreel import` of the storage's own recordings, which is the way out of a lost database that has no backup. */
export function rebuild(flags: { config?: string; dryRun: boolean; json: boolean }): Promise<void> {
  const work = async (services: Services, settings: StoreSettings) => {
    const db = await services.database.ready();
    const endsLoss = !flags.dryRun && (await isLost(services, settings));
    // Otherwise the first call that is listed would make the database look whole.
    if (endsLoss) await db.insertInto('rebuilds').values({ started_at: Date.now() }).execute();
    const { listed, failed } = await listOrphans(services, {
      actor: commandActor(),
      isDryRun: flags.dryRun,
      isScanning: Boolean(settings.speechUrl),
      onFailure: (key, reason) => fail(`${key}: ${reason}`),
    });
    if (endsLoss && failed === 0) {
      await services.checkpoint.reset();
      await db.deleteFrom('rebuilds').execute();
    }

    if (failed > 0) fail('Repair those files or move them out of the storage, and run this again.');
    if (flags.json) {
      console.log(JSON.stringify({ listed, failed }));
      return;
    }
    console.log(`${listed} ${flags.dryRun ? 'would be ' : ''}listed again, ${failed} failed`);
    if (listed > 0)
      console.log(
        'These calls have no numbers, tags, attributes or holds. No erasure finds them. Retention waits until you have placed the holds again, and run "callreel retention --resume".',
      );
    if (listed > 0 && settings.speechUrl)
      console.log(
        'Each is scanned for card data again, and has no flag until then. "callreel scan" shows the progress.',
      );
  };
  return withServices(flags.config, work, { acceptsLoss: true });
}

async function isLost({ database, storage }: Services, settings: StoreSettings): Promise<boolean> {
  try {
    await requireNotLost(await database.ready(), tracesOf(settings, storage));
    return false;
  } catch (error) {
    if (error instanceof LostDatabaseError) return true;
    throw error;
  }
}
