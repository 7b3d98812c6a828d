import { accessSync, constants, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { SettingsError, type StoreSettings, isShared } from '../settings/settings.js';
import type { AudioStorage } from '../storage/storage.js';
import { CallStore } from '../db/calls/store.js';
import { Database } from '../db/database.js';
import { type DatabaseAddress, dialectOf } from '../db/dialect.js';
import { FolderStorage } from '../storage/folder.js';
import type { JobQueue } from '../queue/queue.js';
import { sqliteDialect } from '../db/sqlite.js';
import { TableQueue } from '../queue/sqlite.js';
import { Scratch } from '../worker/scratch.js';
import type { Log } from '../lib/log.js';
import { reasonWithoutPath } from '../lib/errors.js';

export interface Backend {
  database: Database;
  store: CallStore;
  storage: AudioStorage;
  queue: JobQueue;
  close(): Promise<void>;
}

/** SQLite serves one PBX, so its calls are that PBX's whatever the host is called. */
export const EMBEDDED_PBX = 'local';

const sqliteFile = ({ dataDir }: StoreSettings) => join(dataDir, 'callreel.db');

/** Drivers are loaded only if they are configured. No server has to be up yet. */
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
  return { database, store: new CallStore(database), storage, queue, close };
}

export const databaseAddress = (settings: StoreSettings): DatabaseAddress =>
  settings.databaseUrl
    ? { engine: 'postgres', at: settings.databaseUrl }
    : { engine: 'sqlite', at: sqliteFile(settings) };

async function openDatabase(settings: StoreSettings): Promise<Database> {
  if (settings.databaseUrl) {
    const address = databaseAddress(settings);
    return new Database('postgres', await dialectOf(address), await dialectOf(address, { isPatient: true }));
  }
  ensureFolder('CALLREEL_DATA_DIR', settings.dataDir);
  return openSqlite(settings);
}

/** For a command that works on an installation, and must not make an empty one in the wrong folder. */
export function requireSqlite(settings: StoreSettings): void {
  if (existsSync(sqliteFile(settings))) return;
  throw new SettingsError(`CALLREEL_DATA_DIR: there is no database in ${settings.dataDir}`);
}

export async function openSqlite(settings: StoreSettings): Promise<Database> {
  const file = sqliteFile(settings);
  let database;
  try {
    database = new Database('sqlite', sqliteDialect(file));
    await database.ready();
    return database;
  } catch (error) {
    await database?.close();
    throw new SettingsError(`CALLREEL_DATA_DIR: cannot use ${file}: ${reasonWithoutPath(error)}`);
  }
}

async function openStorage({ storageUrl, dataDir, s3 }: StoreSettings): Promise<AudioStorage> {
  if (s3) {
    const { S3Storage } = await import('../storage/s3.js');
    try {
      return new S3Storage(s3);
    } catch (error) {
      throw new SettingsError(`CALLREEL_S3_ENDPOINT: ${reasonWithoutPath(error)}`);
    }
  }
  if (!storageUrl) return new FolderStorage(ensureFolder('CALLREEL_DATA_DIR', dataDir));
  return new FolderStorage(ensureFolder('CALLREEL_STORAGE_URL', fileURLToPath(storageUrl)));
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
