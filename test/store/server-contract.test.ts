import { describe } from '@jest/globals';
import { postgresDialect } from '../../src/db/postgres.js';
import { BullQueue } from '../../src/queue/bullmq.js';
import { S3Storage } from '../../src/storage/s3.js';
import { closeAll, closedLater, databaseContracts } from './contracts.js';
import { recordingLog, tempFolders } from './fixtures.js';
import { queueContract } from './queue-contract.js';
import { postgres, s3, useServers } from './servers.js';
import { storageContract } from './storage-contract.js';

const folder = tempFolders();
useServers(closeAll);

describe('PostgreSQL', () =>
  databaseContracts(async () => {
    const url = await postgres.createDatabase();
    return ['postgres', postgresDialect(url), postgresDialect(url, { noQueryTimeout: true })];
  }));

describe('BullMQ', () =>
  queueContract(async () => {
    const url = await postgres.createDatabase();
    return (name) => closedLater(new BullQueue(url, recordingLog(), name));
  }));

describe('S3', () =>
  storageContract(
    async () => new S3Storage({ ...s3.options, url: `s3://${await s3.createBucket()}/some/prefix/` }),
    folder,
  ));
