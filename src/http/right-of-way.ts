import { setTimeout as sleep } from 'node:timers/promises';

/** A PBX that does not answer must not stall every export. */
const LONGEST_WAIT_MS = 100;

/** Lets commands go before long queries, which share the thread and the processors with them. */
export class RightOfWay {
  readonly #commands = new Set<Promise<unknown>>();

  take<Result>(command: Promise<Result>): Promise<Result> {
    const settled: Promise<unknown> = Promise.allSettled([command]).then(() =>
      this.#commands.delete(settled),
    );
    this.#commands.add(settled);
    return command;
  }

  async give(): Promise<void> {
    if (this.#commands.size > 0) await Promise.race([Promise.all(this.#commands), sleep(LONGEST_WAIT_MS)]);
  }
}
