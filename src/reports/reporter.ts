import type { EventEmitter } from 'node:events';
import { MessageChannel, type Transferable } from 'node:worker_threads';
import { Piscina } from 'piscina';
import type { CallFilter } from '../db/calls/filter.js';
import type { Database } from '../db/database.js';
import type { DatabaseAddress } from '../db/dialect.js';
import type { CsvPage, StatsQuery } from './report-thread.js';
import { refreshRollUps } from './rollups.js';

const IDLE_TIMEOUT_MS = 90_000;
const CLOSE_TIMEOUT_MS = 1000;
const TASKS_AT_ONCE = 32;

/** Works out statistics and exports on a thread of the lowest priority, so that no pause or search waits for them. */
export class Reporter {
  readonly #thread: Piscina;
  readonly #lifelines = new Set<() => void>();

  constructor(
    private readonly database: Database,
    address: DatabaseAddress,
  ) {
    this.#thread = new Piscina({
      // The built file, also when the server runs from src/.
      filename: new URL('../../dist/reports/report-thread.js', import.meta.url).href,
      workerData: address,
      minThreads: 0,
      maxThreads: 1,
      concurrentTasksPerWorker: TASKS_AT_ONCE,
      idleTimeout: IDLE_TIMEOUT_MS,
      closeTimeout: CLOSE_TIMEOUT_MS,
      recordTiming: false,
      // Or the idle thread would not hear that PostgreSQL has hung up.
      atomics: 'disabled',
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    // A task's failure rejects the task.
    this.#thread.on('error', () => undefined);
  }

  /** JSON, or null if there are too many groups. The work ends when `client` closes. */
  async stats(query: StatsQuery, client: EventEmitter): Promise<string | null> {
    const { port1: ourEnd, port2: lifeline } = new MessageChannel();
    const cut = () => ourEnd.close();
    client.once('close', cut);
    this.#lifelines.add(cut);
    try {
      return await this.#run('stats', { query, lifeline }, [lifeline]);
    } finally {
      this.#lifelines.delete(cut);
      cut();
    }
  }

  csvPage(filter: CallFilter): Promise<CsvPage> {
    return this.#run('csvPage', filter);
  }

  /** Resolves to the number of periods that it has looked at. */
  async refreshRollUps(): Promise<number> {
    return refreshRollUps(await this.database.ready(), (period) => this.#run('rollUpPeriod', period));
  }

  close(): Promise<void> {
    for (const cut of this.#lifelines) cut();
    return this.#thread.close({ force: true });
  }

  async #run<Result>(name: string, task: object, transferList?: Transferable[]): Promise<Result> {
    // The thread only reads, and leaves migrations to this one.
    await this.database.reader();
    return (await this.#thread.run(task, { name, transferList })) as Result;
  }
}
