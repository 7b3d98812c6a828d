import type { Command } from 'commander';
import { retryMerge } from '../pipeline/retry-merge.js';
import type { Backend } from './backend.js';
import { withBackend } from './installation.js';
import { type Configured, configuredCommand, fail } from './command.js';

export function retryCommand(): Command {
  return configuredCommand('retry')
    .description('have failed merges run again now')
    .argument('[id...]', 'calls to retry; every failed one if there is none')
    .action((ids: string[], { config }: Configured) => withBackend(config, (backend) => retry(ids, backend)));
}

async function retry(named: string[], backend: Backend): Promise<void> {
  const ids = named.length > 0 ? named : await backend.store.failedIds();
  if (ids.length === 0) console.log('No recording has failed.');
  for (const id of ids) {
    if (await retryMerge(backend, id)) console.log(`${id}: queued`);
    else fail(`${id}: ${await whyNot(backend, id)}`);
  }
}

async function whyNot({ store }: Backend, id: string): Promise<string> {
  const recording = (await store.get(id))?.call.recording;
  if (!recording) return 'there is no such call';
  return `there is no merge job to retry: ${recording.failure ?? `the recording is ${recording.state}`}`;
}
