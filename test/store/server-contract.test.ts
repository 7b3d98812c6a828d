import { describe } from '@jest/globals';
import { join } from 'node:path';
import { BullQueue } from '../../src/queue/bullmq.js';
import { Database } from '../../src/db/database.js';
import { FolderStorage } from '../../src/storage/folder.js';
import { postgresDialect } from '../../src/db/postgres.js';
import { S3Storage } from '../../src/storage/s3.js';
import { sqliteDialect } from '../../src/db/sqlite.js';
import { TableQueue } from '../../src/queue/sqlite.js';
import { databaseContract } from './database-contract.js';
import { searchContract } from './search-contract.js';
import { statisticsContract } from './statistics-contract.js';
import { queueContract } from './queue-contract.js';
import { recordingLog, tempFolders } from './fixtures.js';
import { storageContract } from './storage-contract.js';
import { postgres, s3, useServers } from './servers.js';

const folder = tempFolders();
const opened: { close(): Promise<void> }[] = [];

useServers(async () => {
  for (const each of opened) await each.close();
});

function closedLater<Part extends (typeof opened)[number]>(part: Part): Part {
  opened.unshift(part);
  return part;
}

const opener = (...parts: ConstructorParameters<typeof Database>) =>
  Object.assign(() => closedLater(new Database(...parts)), { dialect: parts[1] });

/** Each makes an empty database, and gives a way to open it as often as there would be processes. */
const databases = {
  async SQLite() {
    const file = join(folder(), 'test.db');
    return opener('sqlite', sqliteDialect(file));
  },
  async PostgreSQL() {
    const url = await postgres.createDatabase();
    return opener('postgres', postgresDialect(url), postgresDialect(url, { isPatient: true }));
  },
};

for (const [name, create] of Object.entries(databases)) {
  describe(`calls on ${name}`, () => databaseContract(create));
  describe(`searches on ${name}`, () => searchContract(create));
  describe(`statistics on ${name}`, () => statisticsContract(create));
  describe(`the table queue on ${name}`, () =>
    queueContract(async () => {
      const open = await create();
      return () => closedLater(new TableQueue(open(), 'east', recordingLog()));
    }));
}

describe('BullMQ', () =>
  queueContract(async () => {
    const url = await postgres.createDatabase();
    return () => closedLater(new BullQueue(url, recordingLog()));
  }));

describe('a folder', () => storageContract(async () => new FolderStorage(folder()), folder));

describe('S3', () =>
  storageContract(
    async () => new S3Storage({ ...s3.options, url: `s3://${await s3.createBucket()}/some/prefix/` }),
    folder,
  ));
