import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { Piscina } from 'piscina';

const IDLE_TIMEOUT_MS = 10_000;

export type OpenMp3 = () => Promise<AsyncIterable<Buffer>>;

/** Threads that are fed an MP3 as they decode it. They start when they are needed. */
export class Mp3Threads {
  #pool?: Piscina;

  /** `file` is the threads' module, under dist. */
  constructor(
    private readonly file: string,
    private readonly maxThreads: number,
  ) {}

  /** Calls the module's export `name` with the order and a `source`. The MP3 is opened only once a thread is free. */
  async run<Result>(
    open: OpenMp3,
    order: object,
    { name, signal, ports = [] }: { name?: string; signal: AbortSignal; ports?: MessagePort[] },
  ): Promise<Result> {
    const chunks = (async function* () {
      yield* await open();
    })();
    const { port1: ourEnd, port2: source } = new MessageChannel();
    const unreadable = new Promise<never>((_, reject) =>
      ourEnd.on('message', () => void chunks.next().then(({ value }) => ourEnd.postMessage(value), reject)),
    );
    try {
      this.#pool ??= this.#start();
      const done = this.#pool.run({ ...order, source }, { name, signal, transferList: [source, ...ports] });
      return await Promise.race([done as Promise<Result>, unreadable]);
    } finally {
      ourEnd.close();
      await chunks.return();
    }
  }

  #start(): Piscina {
    const pool = new Piscina({
      // A thread gets no TypeScript loader, so this is the built file even when the server runs from src/.
      filename: new URL(`../../dist/${this.file}`, import.meta.url).href,
      minThreads: 0,
      maxThreads: this.maxThreads,
      idleTimeout: IDLE_TIMEOUT_MS,
      recordTiming: false,
    });
    // Raised for a thread that dies with no task. A task's failure rejects its promise.
    return pool.on('error', () => undefined);
  }
}
