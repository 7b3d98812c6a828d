import { setTimeout as sleep } from 'node:timers/promises';
import { BackgroundTask } from '../lib/background-task.js';
import type { Database } from '../db/database.js';
import type { JobHandler, JobQueue, QueueName } from './queue.js';
import { backOffMs } from '../lib/time.js';
import { ErrorThrottle } from '../lib/error-throttle.js';
import type { Tables } from '../db/schema.js';
import type { Log } from '../lib/log.js';

/** Finds the end of a back-off, and what `callreel retry` did from another process. */
const POLL_MS = 1000;

/** In place of a name, for a command that only looks at jobs and ends their back-off. */
export const ANY_PBX = '*';

/**
 * The queue of one PBX, whose `serve` is its only consumer. So a job needs no lease: what a dead process
 * was running is simply still due. A PBX that has been renamed takes its jobs back by adding them again.
 */
export class TableQueue implements JobQueue {
  readonly #running = new Map<string, Promise<void>>();
  readonly #errorThrottle: ErrorThrottle;
  #dispatch?: BackgroundTask;
  #closed = false;

  constructor(
    private readonly database: Database,
    private readonly pbx: string,
    log: Log,
    private readonly name: QueueName = 'merge',
  ) {
    this.#errorThrottle = new ErrorThrottle('the job queue', log);
  }

  async add(id: string, payload: string): Promise<void> {
    await (
      await this.database.ready()
    )
      .insertInto('jobs')
      .values({ id, queue: this.name, pbx: this.pbx, payload, failures: 0, due_at: Date.now() })
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ pbx: this.pbx }))
      .execute();
    this.#dispatch?.within(0);
  }

  async has(id: string): Promise<boolean> {
    const db = await this.database.ready();
    const job = await db.selectFrom('jobs').select('pbx').where('id', '=', id).executeTakeFirst();
    return job !== undefined && [job.pbx, ANY_PBX].includes(this.pbx);
  }

  async ping(): Promise<void> {
    await this.has('ping');
  }

  async retryNow(id: string): Promise<void> {
    const db = await this.database.ready();
    await db.updateTable('jobs').set({ due_at: 0, failures: 0 }).where('id', '=', id).execute();
    this.#dispatch?.within(0);
  }

  consume(handler: JobHandler, concurrency: number): void {
    this.#dispatch = new BackgroundTask(() => this.#startDueJobs(handler, concurrency), this.#errorThrottle);
    this.#dispatch.within(0);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#dispatch?.stop();
    await Promise.all(this.#running.values());
  }

  async #startDueJobs(handler: JobHandler, concurrency: number): Promise<void> {
    const busy = [...this.#running.keys()];
    if (busy.length >= concurrency) return;
    const jobs = await (
      await this.database.ready()
    )
      .selectFrom('jobs')
      .selectAll()
      .where('pbx', '=', this.pbx)
      .where('queue', '=', this.name)
      .where('due_at', '<=', Date.now())
      .$if(busy.length > 0, (query) => query.where('id', 'not in', busy))
      .orderBy('due_at')
      .limit(concurrency - busy.length)
      .execute();
    for (const job of this.#closed ? [] : jobs) this.#running.set(job.id, this.#run(job, handler));
    this.#dispatch?.within(POLL_MS);
  }

  async #run({ id, payload, failures }: Tables['jobs'], handler: JobHandler): Promise<void> {
    const [result] = await Promise.allSettled([handler(payload)]);
    try {
      const db = await this.database.ready();
      if (result.status === 'fulfilled') await db.deleteFrom('jobs').where('id', '=', id).execute();
      else if (!this.#closed) {
        const next = { failures: failures + 1, due_at: Date.now() + backOffMs(failures + 1) };
        await db.updateTable('jobs').set(next).where('id', '=', id).execute();
      }
    } catch (error) {
      // The job is still due, so on a full disk it would run again without a pause.
      this.#errorThrottle.failed(error);
      await sleep(POLL_MS);
    }
    this.#running.delete(id);
    this.#dispatch?.within(0);
  }
}
