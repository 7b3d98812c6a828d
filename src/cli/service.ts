import { availableParallelism } from 'node:os';
import type { Logger } from 'pino';
import { SettingsError, type StoreSettings } from '../settings/settings.js';
import type { Database } from '../db/database.js';
import { UnknownSchemaError } from '../db/migrate.js';
import type { SegmentRoute } from '../worker/merge-job.js';
import { MergeWorker } from '../worker/merge-worker.js';
import { reasonOf } from '../lib/errors.js';
import { type Backend, openScratch } from './backend.js';

const STOP_DEADLINE_MS = 4000;

export function startWorker(
  settings: StoreSettings,
  deps: Backend & { route: SegmentRoute; log: Logger },
): MergeWorker | undefined {
  const { mergeThreads = availableParallelism() } = settings;
  if (mergeThreads === 0) return undefined;
  return new MergeWorker({ ...deps, scratch: openScratch(settings), threads: mergeThreads });
}

type Closer = () => unknown;

/** Starts the parts of a daemon, waits for a signal, and stops them in reverse order. */
export async function runService(
  log: Logger,
  start: (onStop: (closer: Closer) => void) => Promise<Database>,
): Promise<void> {
  const closers: Closer[] = [];
  const signalled = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  try {
    const database = await start((closer) => closers.unshift(closer));
    const signal = await Promise.race([signalled, refusal(database, log).then(() => signalled)]);
    log.info({ signal }, 'stopping');
  } finally {
    // A server that hangs must not keep us. Being cut short at any point loses nothing.
    setTimeout(() => process.exit(), STOP_DEADLINE_MS).unref();
    for (const close of closers) await close();
  }
}

/** A database that cannot be used is waited for, since exiting would end the API's pauses. Only a shared one from another release is not. */
async function refusal(database: Database, log: Logger): Promise<void> {
  try {
    await database.migrated();
  } catch (error) {
    if (error instanceof UnknownSchemaError && database.engine === 'postgres')
      throw new SettingsError(`CALLREEL_DATABASE_URL: ${error.message}`);
    log.error({ reason: reasonOf(error) }, 'cannot use the database, and will keep trying');
  }
}
