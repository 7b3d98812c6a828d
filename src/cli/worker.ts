import type { Command } from 'commander';
import { AgeKeys } from '../recordings/encryption.js';
import { RecordingReader } from '../recordings/read.js';
import {
  SettingsError,
  type StoreSettings,
  loadStoreSettings,
  requireShared,
  speechServerOf,
} from '../settings/settings.js';
import { viaStorage } from '../worker/segment-uploads.js';
import { ensureFolder, openBackend, openScratch } from './backend.js';
import { type Configured, configuredCommand } from './command.js';
import { createLog } from './log.js';
import { startScanWorker } from './scanning.js';
import { runService, startWorker } from './service.js';

export function workerCommand(): Command {
  return configuredCommand('worker')
    .description('merge and scan the calls of any PBX that shares the database and the storage')
    .action(({ config }: Configured) => work(loadStoreSettings(config)));
}

function work(settings: StoreSettings): Promise<void> {
  requireShared(settings, 'a worker');
  if (settings.mergeThreads === 0)
    throw new SettingsError('CALLREEL_MERGE_THREADS must not be 0 for a worker');
  const log = createLog(settings);
  return runService(log, async (onStop) => {
    const backend = await openBackend(settings, log);
    onStop(() => backend.close());
    ensureFolder('CALLREEL_DATA_DIR', settings.dataDir);
    openScratch(settings).clearLeftovers();
    const worker = startWorker(settings, { ...backend, route: viaStorage(backend.storage), log });
    onStop(() => worker?.close());
    const server = speechServerOf(settings);
    if (server) {
      const recordingReader = new RecordingReader(backend.storage, new AgeKeys(settings.keysDir));
      const queue = await backend.openQueue('scan');
      const scanWorker = await startScanWorker({ ...backend, queue, recordingReader, server, log });
      onStop(() => scanWorker.close());
    }
    log.info({ scanning: Boolean(server) }, 'waiting for jobs');
    return backend.database;
  });
}
