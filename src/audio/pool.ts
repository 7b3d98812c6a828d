import { rm } from 'node:fs/promises';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { Piscina } from 'piscina';
import type { EncoderChoice } from './encoders.js';
import { FileError } from '../lib/errors.js';
import { partPathFor } from '../lib/atomic-file.js';
import type { MergePlan, MergeResult } from './plan.js';
import type { Task } from './thread.js';

export interface MergePoolOptions {
  threads: number;
  /** Runs the threads and their encoders at the lowest priority, so that calls always come first. */
  lowPriority: boolean;
  encoder?: EncoderChoice;
  /** A call shorter than this goes to the npm encoder, even if `lame` is installed. */
  inProcessBelowMs?: number;
}

const IDLE_TIMEOUT_MS = 10_000;
const CLOSE_TIMEOUT_MS = 5000;

/** Runs merges off the event loop. It holds no thread while it is idle. */
export class MergePool {
  readonly #options: MergePoolOptions;
  readonly #threads: Piscina<Task, MergeResult | null>;
  readonly #running = new Map<MessagePort, Promise<unknown>>();
  #closing?: Promise<void>;

  constructor(options: MergePoolOptions) {
    this.#options = options;
    this.#threads = new Piscina({
      // A thread gets no TypeScript loader, so this is the built file even when the pool runs from src/.
      filename: new URL('../../dist/audio/thread.js', import.meta.url).href,
      minThreads: 0,
      maxThreads: options.threads,
      idleTimeout: IDLE_TIMEOUT_MS,
      closeTimeout: CLOSE_TIMEOUT_MS,
      recordTiming: false,
      // A merge keeps nothing, and V8 would otherwise let each thread gather 48 MB of garbage.
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
      env: { ...process.env },
    });
    // Raised for a thread that dies with no task, or is too slow to close. A task's failure rejects its merge.
    this.#threads.on('error', () => undefined);
  }

  /**
   * Writes `outFile` whole and durably, or rejects with the file and the cause and leaves nothing.
   * Resolves to null, and writes no file, when no segment holds a sample.
   */
  async merge(plan: MergePlan, outFile: string): Promise<MergeResult | null> {
    const { port1: ourEnd, port2: lifeline } = new MessageChannel();
    const { lowPriority, encoder = 'auto', inProcessBelowMs } = this.#options;
    const done = this.#run({
      plan,
      outFile,
      partFile: partPathFor(outFile),
      encoder,
      inProcessBelowMs,
      lowPriority,
      lifeline,
    });
    this.#running.set(ourEnd, done);
    try {
      return await done;
    } finally {
      this.#running.delete(ourEnd);
      ourEnd.close();
    }
  }

  /** Aborts every merge, and resolves once their files and child processes are gone. */
  close(): Promise<void> {
    return (this.#closing ??= this.#abortAll());
  }

  async #run(task: Task): Promise<MergeResult | null> {
    try {
      if (this.#closing) throw new Error('the pool is closed');
      return await this.#threads.run(task, { transferList: [task.lifeline] });
    } catch (error) {
      // Where the part could not even be made, this fails for the reason that is being reported.
      await rm(task.partFile, { force: true }).catch(() => undefined);
      throw this.#closing ? new FileError('write', task.outFile, new Error('the merge was aborted')) : error;
    }
  }

  async #abortAll(): Promise<void> {
    for (const ourEnd of this.#running.keys()) ourEnd.close();
    await Promise.allSettled([this.#threads.close({ force: true }), ...this.#running.values()]);
  }
}
