import type { Command } from 'commander';
import { type StoreSettings, loadStoreSettings } from '../settings/settings.js';
import { reasonOf } from '../store/outage.js';
import { ANY_PBX } from '../store/table-queue.js';
import { retryMerge } from '../worker/retry.js';
import { type Backend, openBackend, requireSqlite } from './backend.js';
import { configuredCommand, fail, silentLog } from './service.js';

export function retryCommand(): Command {
  return configuredCommand('retry')
    .description('have failed merges run again now')
    .argument('[id...]', 'calls to retry; every failed one if there is none')
    .action((ids: string[], { config }: { config?: string }) => retry(ids, loadStoreSettings(config)));
}

async function retry(named: string[], settings: StoreSettings): Promise<void> {
  if (!settings.databaseUrl) requireSqlite(settings);
  const backend = await openBackend(settings, silentLog(), ANY_PBX);
  try {
    const ids = named.length > 0 ? named : await backend.store.failedIds();
    if (ids.length === 0) console.log('No recording has failed.');
    for (const id of ids) {
      if (await retryMerge(backend, id)) console.log(`${id}: queued`);
      else fail(`${id}: ${await whyNot(backend, id)}`);
    }
  } catch (error) {
    fail(`cannot use the database: ${reasonOf(error)}`);
  } finally {
    await backend.close();
  }
}

async function whyNot({ store }: Backend, id: string): Promise<string> {
  const recording = (await store.get(id))?.call.recording;
  if (!recording) return 'there is no such call';
  return `there is no merge job to retry: ${recording.failure ?? `the recording is ${recording.state}`}`;
}
