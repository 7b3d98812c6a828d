import { accessSync, constants, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isS3, s3Options, SettingsError, type StoreSettings, isShared } from '../settings/settings.js';
import type { AudioStorage } from '../storage/storage.js';
import { CallStore } from '../db/calls/store.js';
import { Database } from '../db/database.js';
import { type DatabaseAddress, dialectOf } from '../db/dialect.js';
import { FolderStorage } from '../storage/folder.js';
import type { JobQueue } from '../queue/queue.js';
import { sqliteDialect } from '../db/sqlite.js';
import { TableQueue } from '../queue/sqlite.js';
import { Scratch } from '../lib/scratch.js';
import type { Log } from '../lib/log.js';
import { reasonWithoutPath } from '../lib/errors.js';
import { StorageRegistry } from '../storage/registry.js';
import { UnknownSchemaError } from '../db/migrate.js';

export interface Backend {
  database: Database;
  store: CallStore;
  storage: AudioStorage;
  storages: StorageRegistry;
  queue: JobQueue;
  close(): Promise<void>;
}

/** SQLite serves one PBX, so its calls are that PBX's whatever the host is called. */
export const EMBEDDED_PBX = 'local';

const sqliteFile = ({ dataDir }: StoreSettings) => join(dataDir, 'callreel.db');

export const hasSqlite = (settings: StoreSettings) => existsSync(sqliteFile(settings));

/** Drivers are loaded only if they are configured. No server has to be up yet, and no migration is waited for. */
export async function openBackend(settings: StoreSettings, log: Log, pbx = EMBEDDED_PBX): Promise<Backend> {
  const storage = await openStorage(settings);
  const database = await openDatabase(settings);
  const queue =
    settings.databaseUrl && isShared(settings)
      ? new (await import('../queue/bullmq.js')).BullQueue(settings.databaseUrl, log)
      : new TableQueue(database, pbx, log);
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
  return { database, store: new CallStore(database), storage, storages, queue, close };
}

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
  ensureFolder('CALLREEL_DATA_DIR', settings.dataDir);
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
    if (database.engine === 'sqlite') throw unusableSqlite(settings, error);
    throw error instanceof UnknownSchemaError
      ? new SettingsError(`CALLREEL_DATABASE_URL: ${error.message}`)
      : error;
  });
}

const unusableSqlite = (settings: StoreSettings, error: unknown) =>
  new SettingsError(`CALLREEL_DATA_DIR: cannot use ${sqliteFile(settings)}: ${reasonWithoutPath(error)}`);

function newSqlite(settings: StoreSettings): Database {
  try {
    return new Database('sqlite', sqliteDialect(sqliteFile(settings)));
  } catch (error) {
    throw unusableSqlite(settings, error);
  }
}

export async function openSqlite(settings: StoreSettings): Promise<Database> {
  const database = newSqlite(settings);
  await database.ready().catch(async (error: unknown) => {
    await database.close();
    throw unusableSqlite(settings, error);
  });
  return database;
}

async function openStorage(settings: StoreSettings): Promise<AudioStorage> {
  const { storageUrl, dataDir, s3 } = settings;
  if (s3) return openStorageAt(s3.url, settings);
  if (!storageUrl) return new FolderStorage(ensureFolder('CALLREEL_DATA_DIR', dataDir));
  return new FolderStorage(ensureFolder('CALLREEL_STORAGE_URL', fileURLToPath(storageUrl)));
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

export const openScratch = ({ dataDir }: StoreSettings) =>
  new Scratch(ensureFolder('CALLREEL_DATA_DIR', join(dataDir, 'scratch')));

export function ensureFolder(setting: string, folder: string, mode = 0o700): string {
  try {
    mkdirSync(folder, { recursive: true, mode });
    accessSync(folder, constants.R_OK | constants.W_OK | constants.X_OK);
    return folder;
  } catch (error) {
    throw new SettingsError(`${setting}: cannot use the folder ${folder}: ${reasonWithoutPath(error)}`);
  }
}
