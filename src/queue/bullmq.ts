import { setTimeout as sleep } from 'node:timers/promises';
import { ErrorCode, type Job, Queue, Worker, createPostgresBackend } from 'bullmq';
import type { JobHandler, JobQueue, QueueName } from './queue.js';
import { backOffMs } from '../lib/time.js';
import { ErrorThrottle } from '../lib/error-throttle.js';
import { type QueuePool, openQueuePool } from './bullmq-pool.js';
import type { Pool } from 'pg';
import type { Log } from '../lib/log.js';

const NOT_BACKING_OFF: unknown[] = [ErrorCode.JobNotInState, ErrorCode.JobNotExist];
const FOR_EVER = 2 ** 31 - 1;
const RECONNECT_MS = 1000;
/** A dead worker's job is taken over after the lease and up to two checks. */
const LEASE_MS = 10_000;
const STALL_CHECK_MS = 2500;

/** The payload stays a string inside the job, since PostgreSQL's JSON cannot hold every caller name. */
interface Data {
  payload: string;
}

/**
 * BullMQ on PostgreSQL, shared by every PBX and worker. Its backend remembers a first connection that failed,
 * and after some errors spins or stops looking for stalled jobs. So whatever has failed is replaced.
 */
export class BullQueue implements JobQueue {
  readonly #errorThrottle: ErrorThrottle;
  readonly #closing = new AbortController();
  readonly #running = new Set<Promise<void>>();
  #producer?: Promise<Producer>;
  #consuming?: Promise<void>;

  constructor(
    private readonly url: string,
    log: Log,
    private readonly name: QueueName = 'merge',
    private readonly leaseMs = LEASE_MS,
  ) {
    this.#errorThrottle = new ErrorThrottle('the job queue', log);
  }

  async add(id: string, payload: string): Promise<void> {
    await this.#use((queue) =>
      queue.add(
        this.name,
        { payload },
        {
          jobId: id,
          attempts: FOR_EVER,
          backoff: { type: 'custom' },
          removeOnComplete: true,
          removeOnFail: true,
          stackTraceLimit: 0,
        },
      ),
    );
  }

  async has(id: string): Promise<boolean> {
    return (await this.#use((queue) => queue.getJobState(id))) !== 'unknown';
  }

  async ping(): Promise<void> {
    await this.has('ping');
    if (this.#errorThrottle.ongoing) throw new Error('this process cannot take jobs');
  }

  retryNow(id: string): Promise<void> {
    return this.#use(async (queue) => {
      const job = await queue.getJob(id);
      // Asking for its state instead would race with a job that is just failing.
      await job?.promote().catch((error: unknown) => {
        if (!NOT_BACKING_OFF.includes((error as { code?: ErrorCode }).code)) throw error;
      });
    });
  }

  consume(handler: JobHandler, concurrency: number): void {
    const run = (job: Job<Data>) => {
      const running = handler(job.data.payload).finally(() => this.#running.delete(running));
      this.#running.add(running);
      return running;
    };
    this.#consuming = (async () => {
      const { signal } = this.#closing;
      while (!signal.aborted) {
        try {
          const pool = await openQueuePool(this.url);
          await this.#workUntilError(pool, run, concurrency).finally(() => void pool.end());
        } catch (error) {
          this.#errorThrottle.failed(error);
        }
        await sleep(RECONNECT_MS, undefined, { signal }).catch(() => undefined);
      }
    })();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#consuming;
    await Promise.allSettled([...this.#running, this.#producer?.then(({ close }) => close())]);
  }

  async #workUntilError(
    pool: QueuePool,
    run: (job: Job<Data>) => Promise<void>,
    concurrency: number,
  ): Promise<void> {
    if (this.#closing.signal.aborted) return;
    const options = {
      connection: pool as Pool,
      // PgBouncer's transaction mode passes on no notification of a new job.
      drainDelay: 1,
      concurrency,
      autorun: false,
      lockDuration: this.leaseMs,
      stalledInterval: Math.min(STALL_CHECK_MS, this.leaseMs),
      maxStalledCount: FOR_EVER,
      runRetryDelay: RECONNECT_MS,
      settings: { backoffStrategy: (failures: number) => backOffMs(failures) },
    };
    const worker = new Worker(this.name, run, options, createPostgresBackend);
    const done = new AbortController();
    try {
      await new Promise<void>((resolve, reject) => {
        this.#closing.signal.addEventListener('abort', () => resolve(), { signal: done.signal });
        worker.on('error', reject);
        const ready = worker.waitUntilReady().then(() => this.#errorThrottle.succeeded());
        ready.then(() => worker.run()).then(resolve, reject);
      });
      await worker.close();
    } catch (error) {
      this.#errorThrottle.failed(error);
      await worker.close(true);
    } finally {
      done.abort();
    }
  }

  async #use<Result>(work: (queue: Producer['queue']) => Promise<Result>): Promise<Result> {
    this.#closing.signal.throwIfAborted();
    const producer = (this.#producer ??= connect(this.url, this.name));
    try {
      return await work((await producer).queue);
    } catch (error) {
      if (this.#producer === producer) {
        this.#producer = undefined;
        // Not at once: BullMQ never settles a query that is under way when it closes.
        const close = () => void producer.then((each) => each.close()).catch(() => undefined);
        setTimeout(close, LEASE_MS).unref();
      }
      throw error;
    }
  }
}

type Producer = Awaited<ReturnType<typeof connect>>;

async function connect(url: string, name: QueueName) {
  const pool = await openQueuePool(url);
  const queue = new Queue(name, { connection: pool }, createPostgresBackend);
  // Whoever uses the queue gets the error too.
  queue.on('error', () => undefined);
  const close = () => queue.close().finally(() => pool.end());
  try {
    await queue.waitUntilReady();
    return { queue, close };
  } catch (error) {
    await close().catch(() => undefined);
    throw error;
  }
}
