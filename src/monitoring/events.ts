import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Call } from '../calls/call.js';

const KEPT_CHARACTERS = 4_000_000;

/**
 * The newest changes to calls, numbered from 1. A reader keeps only its place, so a slow one costs no memory:
 * it falls off the end instead.
 */
export class Feed extends EventEmitter<{ change: [] }> {
  /** Tells this run's numbers from an earlier one's. */
  readonly #run = randomBytes(4).toString('hex');
  readonly #kept = new Map<number, string>();
  #characters = 0;
  #newest = 0;

  constructor(private readonly capacity = KEPT_CHARACTERS) {
    super();
    this.setMaxListeners(0);
  }

  get newest(): number {
    return this.#newest;
  }

  publish(call: Call): void {
    const json = JSON.stringify(call);
    this.#kept.set(++this.#newest, json);
    this.#characters += json.length;
    while (this.#characters > this.capacity && this.#kept.size > 1) {
      const oldest = this.#newest - this.#kept.size + 1;
      this.#characters -= this.#kept.get(oldest)?.length ?? 0;
      this.#kept.delete(oldest);
    }
    this.emit('change');
  }

  /** For erased calls. A reader that comes to one of their changes is told to reset. */
  forget(ids: readonly string[]): void {
    const erased = new Set(ids);
    for (const [number, json] of this.#kept) {
      if (!erased.has(/^\{"id":"(.*?)"/.exec(json)?.[1] ?? '')) continue;
      this.#characters -= json.length;
      this.#kept.set(number, '');
    }
  }

  /** The call as JSON, or undefined if that change is no longer kept. */
  change(number: number): string | undefined {
    return this.#kept.get(number) || undefined;
  }

  idOf(number: number): string {
    return `${this.#run}-${number}`;
  }

  /** Undefined for an id that this run has not given out. */
  numberOf(id: string): number | undefined {
    const number = Number(/-(\d+)$/.exec(id)?.[1]);
    return number <= this.#newest && id === this.idOf(number) ? number : undefined;
  }
}
