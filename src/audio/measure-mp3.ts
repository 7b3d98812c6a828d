import { MessageChannel } from 'node:worker_threads';
import { Piscina } from 'piscina';
import type { Measured, MeasureTask } from './measure-thread.js';

/** Two, so that one long call does not keep everyone waiting. They are not the merges', which must not wait either. */
const THREADS = 2;
const IDLE_TIMEOUT_MS = 10_000;

let threads: Piscina<MeasureTask, Measured> | undefined;

function startThreads() {
  const pool = new Piscina<MeasureTask, Measured>({
    // A thread gets no TypeScript loader, so this is the built file even when the server runs from src/.
    filename: new URL('../../dist/audio/measure-thread.js', import.meta.url).href,
    minThreads: 0,
    maxThreads: THREADS,
    idleTimeout: IDLE_TIMEOUT_MS,
    recordTiming: false,
  });
  // Raised for a thread that dies with no task. A task's failure rejects its promise.
  return pool.on('error', () => undefined);
}

/** Decodes an MP3 off the event loop, and keeps nothing. It is opened only once a thread is free. */
export async function measureMp3(
  open: () => Promise<AsyncIterable<Buffer>>,
  order: Omit<MeasureTask, 'source'>,
  signal: AbortSignal,
): Promise<Measured> {
  const chunks = (async function* () {
    yield* await open();
  })();
  const { port1: ourEnd, port2: source } = new MessageChannel();
  const unreadable = new Promise<never>((_, reject) =>
    ourEnd.on('message', () => void chunks.next().then(({ value }) => ourEnd.postMessage(value), reject)),
  );
  try {
    threads ??= startThreads();
    const measured = threads.run({ ...order, source }, { transferList: [source], signal });
    return await Promise.race([measured, unreadable]);
  } finally {
    ourEnd.close();
    await chunks.return();
  }
}
