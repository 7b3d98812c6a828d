import { join } from 'node:path';
import { afterAll, describe } from '@jest/globals';
import { sqliteDialect } from '../../src/db/sqlite.js';
import { FolderStorage } from '../../src/storage/folder.js';
import { closeAll, databaseContracts } from './contracts.js';
import { tempFolders } from './fixtures.js';
import { storageContract } from './storage-contract.js';

afterAll(closeAll);
const folder = tempFolders();

describe('SQLite', () => databaseContracts(async () => ['sqlite', sqliteDialect(join(folder(), 'test.db'))]));

describe('a folder', () => storageContract(async () => new FolderStorage(folder()), folder));
