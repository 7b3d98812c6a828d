import { describe } from '@jest/globals';
import { Database } from '../../src/db/database.js';
import { TableQueue } from '../../src/queue/sqlite.js';
import { alertsContract } from './alerts-contract.js';
import { attributesContract } from './attributes-contract.js';
import { coverageContract } from './coverage-contract.js';
import { databaseContract } from './database-contract.js';
import { recordingLog } from './fixtures.js';
import { forgettingContract } from './forgetting-contract.js';
import { holdsAndTagsContract } from './holds-and-tags-contract.js';
import { olderCallsContract } from './older-calls-contract.js';
import { outboxContract } from './outbox-contract.js';
import { queueContract } from './queue-contract.js';
import { reconcileContract } from './reconcile-contract.js';
import { scansContract } from './scans-contract.js';
import { searchContract } from './search-contract.js';
import { statisticsContract } from './statistics-contract.js';
import { transcriptsContract } from './transcripts-contract.js';
import { typingContract } from './typing-contract.js';

const opened: { close(): Promise<void> }[] = [];

export function closedLater<Part extends (typeof opened)[number]>(part: Part): Part {
  opened.unshift(part);
  return part;
}

export async function closeAll(): Promise<void> {
  for (const each of opened) await each.close();
}

/** What holds on either engine. `create` makes an empty database, which is opened as often as there would be processes. */
export function databaseContracts(create: () => Promise<ConstructorParameters<typeof Database>>): void {
  async function opener() {
    const parts = await create();
    return () => closedLater(new Database(...parts));
  }
  describe('calls', () => databaseContract(opener));
  describe('searches', () => searchContract(opener));
  describe('what people type', () => typingContract(opener));
  describe('statistics', () => statisticsContract(opener));
  describe('coverage', () => coverageContract(opener));
  describe('alerts', () => alertsContract(opener));
  describe('calls from before schema 9', () => olderCallsContract(opener));
  describe('holds and tags', () => holdsAndTagsContract(opener));
  describe('attributes', () => attributesContract(opener));
  describe('transcripts', () => transcriptsContract(opener));
  describe('who forgets to pause', () => forgettingContract(opener));
  describe('reconciling', () => reconcileContract(opener));
  describe('scans', () => scansContract(opener));
  describe('webhooks', () => outboxContract(opener));
  describe('the table queue', () =>
    queueContract(async () => {
      const open = await opener();
      return (name) => closedLater(new TableQueue(open(), 'east', recordingLog(), name));
    }));
}
