import { periodicTask } from '../lib/background-task.js';
import type { Log } from '../lib/log.js';
import { ScanCounter } from '../monitoring/scan-counter.js';
import { announceSome, queueNextScans } from '../scan/scan-scheduler.js';
import type { ScanWorkerDeps } from '../scan/scan-worker.js';
import { type StoreSettings, speechServerOf } from '../settings/settings.js';
import type { Backend } from './backend.js';
import type { Services } from './services.js';

const POLL_MS = 500;
/** By then the finished job has left the queue. */
const NEXT_JOB_MS = 20;

/** Loaded on demand, so that a site that does not scan does not pay for the decoder. */
export const startScanWorker = async (deps: ScanWorkerDeps) =>
  new (await import('../scan/scan-worker.js')).ScanWorker(deps);

/** Starts what `serve` does for the scans. Without SPEECH_URL that is nothing. */
export async function startScanning(
  settings: StoreSettings,
  deps: Backend & Services & { pbx: string; log: Log },
) {
  const server = speechServerOf(settings);
  if (!server) return undefined;
  const { database, eventLog, pbx, log } = deps;
  const queue = await deps.openQueue('scan');
  const counter = new ScanCounter(database);
  const queueing = periodicTask('queueing scans', POLL_MS, log, () =>
    queueNextScans({ database, queue, pbx, transcripts: settings.transcripts }),
  );
  const announcing = periodicTask('announcing scans', POLL_MS, log, async () => {
    if (await announceSome(database, eventLog)) announcing.within(0);
  });
  const tasks = [queueing, announcing, periodicTask('counting the scans', 2000, log, () => counter.count())];
  const onFinished = () => queueing.within(NEXT_JOB_MS);
  // MERGE_THREADS=0 keeps all work on audio away from this host.
  const worker =
    settings.mergeThreads === 0 ? undefined : await startScanWorker({ ...deps, queue, server, onFinished });
  const stop = async () => {
    await Promise.all(tasks.map((task) => task.stop()));
    await (worker ?? queue).close();
  };
  return { counter, stop };
}
