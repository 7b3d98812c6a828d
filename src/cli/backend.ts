import { accessSync, constants, existsSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  isS3,
  s3Options,
  SettingsError,
  type StoreSettings,
  isShared,
  hasSqlite,
  sqliteFile,
  storageFolder,
} from '../settings/settings.js';
import type { AudioStorage } from '../storage/storage.js';
import { CallStore } from '../db/calls/store.js';
import { Database } from '../db/database.js';
import { type DatabaseAddress, dialectOf } from '../db/dialect.js';
import { FolderStorage } from '../storage/folder.js';
import type { JobQueue, QueueName } from '../queue/queue.js';
import { createIfMissing, sqliteDialect } from '../db/sqlite.js';
import { TableQueue } from '../queue/sqlite.js';
import { Scratch } from '../lib/scratch.js';
import type { Log } from '../lib/log.js';
import { reasonWithoutPath } from '../lib/errors.js';
import { StorageRegistry } from '../storage/registry.js';
import { UnknownSchemaError } from '../db/migrate.js';
import { LostDatabaseError, requireNotLost, tracesOf } from '../recordings/lost-database.js';
import { Reserve } from '../db/reserve.js';
import { Disk, type Disks } from '../monitoring/disks.js';

export interface Backend {
  database: Database;
  store: CallStore;
  storage: AudioStorage;
  storages: StorageRegistry;
  queue: JobQueue;
  /** Whoever opens another queue closes it. */
  openQueue(name: QueueName): Promise<JobQueue>;
  disks: Disks;
  close(): Promise<void>;
}

/** SQLite serves one PBX, so its calls are that PBX's whatever the host is called. */
export const EMBEDDED_PBX = 'local';

export interface BackendOptions {
  /** For the one command that mends a lost database. */
  acceptsLoss?: boolean;
}

/**
 * Drivers are loaded only if they are configured. No server has to be up yet, no folder usable, and no migration is
 * waited for: all that is tried at each use of the database, until it succeeds.
 */
export async function openBackend(
  settings: StoreSettings,
  log: Log,
  pbx = EMBEDDED_PBX,
  { acceptsLoss }: BackendOptions = {},
): Promise<Backend> {
  const storage = await openStorage(settings);
  const database = await openDatabase(settings);
  database.addPrecondition(async (db) => {
    // Opening an empty file would make SQLite discard a log that may be all that is left.
    const isAbsent = !settings.databaseUrl && isEmptyOrMissing(sqliteFile(settings));
    if (isAbsent && database.hasBeenOpen) throw new LostDatabaseError('its file went while it was in use');
    ensureFolder('CALLREEL_DATA_DIR', settings.dataDir);
    if (settings.storageUrl && !settings.s3) ensureFolder('CALLREEL_STORAGE_URL', storageFolder(settings));
    await database.makeRoom();
    if (!acceptsLoss) await requireNotLost(isAbsent ? undefined : db, tracesOf(settings, storage));
    if (isAbsent) createIfMissing(sqliteFile(settings));
  });
  const openQueue = async (name: QueueName) =>
    settings.databaseUrl && isShared(settings)
      ? new (await import('../queue/bullmq.js')).BullQueue(settings.databaseUrl, log, name)
      : new TableQueue(database, pbx, log, name);
  const queue = await openQueue('merge');
  const close = async () => {
    await queue.close();
    await database.close();
  };
  const dataFolder = new FolderStorage(settings.dataDir);
  const storages = new StorageRegistry({
    database,
    storage,
    dataFolder,
    open: (url) => openStorageAt(url, settings),
  });
  const disks = {
    data: new Disk(settings.dataDir),
    storage: settings.s3 ? undefined : new Disk(storageFolder(settings)),
  };
  return { database, store: new CallStore(database), storage, storages, queue, openQueue, disks, close };
}

const isEmptyOrMissing = (file: string) => !existsSync(file) || statSync(file).size === 0;

export const databaseAddress = (settings: StoreSettings): DatabaseAddress =>
  settings.databaseUrl
    ? { engine: 'postgres', at: settings.databaseUrl }
    : { engine: 'sqlite', at: sqliteFile(settings) };

async function openDatabase(settings: StoreSettings): Promise<Database> {
  if (settings.databaseUrl) {
    const address = databaseAddress(settings);
    return new Database(
      'postgres',
      await dialectOf(address),
      await dialectOf(address, { noQueryTimeout: true }),
    );
  }
  return newSqlite(settings);
}

/** For a command that works on an installation, and must not make an empty one in the wrong folder. */
export function requireSqlite(settings: StoreSettings): void {
  if (hasSqlite(settings)) return;
  throw new SettingsError(`CALLREEL_DATA_DIR: there is no database in ${settings.dataDir}`);
}

/** Waits for the migration. PostgreSQL may be down for now, but a SQLite file that cannot be used will stay so. */
export async function requireUsable(database: Database, settings: StoreSettings): Promise<void> {
  await database.migrated().catch((error: unknown) => {
    if (error instanceof SettingsError) throw error;
    if (database.engine === 'sqlite') throw unusableSqlite(settings, error);
    throw error instanceof UnknownSchemaError
      ? new SettingsError(`CALLREEL_DATABASE_URL: ${error.message}`)
      : error;
  });
}

const unusableSqlite = (settings: StoreSettings, error: unknown) =>
  new SettingsError(`CALLREEL_DATA_DIR: cannot use ${sqliteFile(settings)}: ${reasonWithoutPath(error)}`);

function newSqlite(settings: StoreSettings): Database {
  const file = sqliteFile(settings);
  return new Database(
    'sqlite',
    sqliteDialect(file, { create: false }),
    undefined,
    new Reserve(`${file}-reserve`),
  );
}

export async function openSqlite(settings: StoreSettings): Promise<Database> {
  const database = newSqlite(settings);
  database.addPrecondition((db) => requireNotLost(db, { engine: 'sqlite', dataDir: settings.dataDir }));
  await database.ready().catch(async (error: unknown) => {
    await database.close();
    throw unusableSqlite(settings, error);
  });
  return database;
}

export async function openStorage(settings: StoreSettings): Promise<AudioStorage> {
  return settings.s3 ? openStorageAt(settings.s3.url, settings) : new FolderStorage(storageFolder(settings));
}

/** A bucket is reached with the present S3 settings. */
export async function openStorageAt(url: string, settings: StoreSettings): Promise<AudioStorage> {
  if (!isS3(url)) return new FolderStorage(fileURLToPath(url));
  const [{ S3Storage }, options] = [await import('../storage/s3.js'), s3Options(settings, url)];
  try {
    return new S3Storage(options);
  } catch (error) {
    throw new SettingsError(`CALLREEL_S3_ENDPOINT: ${reasonWithoutPath(error)}`);
  }
}

export const openScratch = ({ dataDir }: StoreSettings) => new Scratch(join(dataDir, 'scratch'));

export function ensureFolder(setting: string, folder: string, mode = 0o700): string {
  try {
    mkdirSync(folder, { recursive: true, mode });
    accessSync(folder, constants.R_OK | constants.W_OK | constants.X_OK);
    return folder;
  } catch (error) {
    throw new SettingsError(`${setting}: cannot use the folder ${folder}: ${reasonWithoutPath(error)}`, {
      cause: error,
    });
  }
}
