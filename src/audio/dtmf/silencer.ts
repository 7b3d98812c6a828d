import type { Span } from './finder.js';
import { LOOK_AHEAD, Side } from './side.js';

/** Takes up to a block for each side. The same array twice means one sound for both. */
export type Write = (left: Int16Array, right: Int16Array) => Promise<void>;

/** Passes the two sides of a call on, a little late, with their key tones silenced. */
export class DtmfSilencer {
  /** For how long either side was silenced. */
  silencedSamples = 0;
  readonly #left = new Side();
  readonly #right = new Side();
  readonly #waiting: ({ count: number; shared: boolean } | (() => Promise<void>))[] = [];
  #waitingSamples = 0;

  constructor(private readonly output: Write) {}

  async write(left: Int16Array, right: Int16Array): Promise<void> {
    this.#waiting.push({ count: left.length, shared: left === right });
    await this.#add(left, right);
  }

  /** Runs `action` once all that was written has been passed on. Tones are followed across it. */
  insert(action: () => Promise<void>): void {
    this.#waiting.push(action);
  }

  /** Passes on what is still held. Nothing may be written afterwards. */
  async finish(): Promise<void> {
    const silence = new Int16Array(LOOK_AHEAD);
    await this.#add(silence, silence);
  }

  async #add(left: Int16Array, right: Int16Array): Promise<void> {
    this.#left.add(left);
    this.#right.add(right);
    this.#waitingSamples += left.length;
    for (let next; (next = this.#waiting[0]); this.#waiting.shift()) {
      if (typeof next === 'function') await next();
      else if (this.#waitingSamples - next.count < LOOK_AHEAD) return;
      else await this.#passOn(next.count, next.shared);
    }
  }

  async #passOn(count: number, shared: boolean): Promise<void> {
    this.#waitingSamples -= count;
    const [left, right] = [this.#left.take(count), this.#right.take(count)];
    const rightSamples = shared ? left.samples : right.samples;
    for (const { from, to } of left.tones) left.samples.fill(0, from, to);
    for (const { from, to } of right.tones) rightSamples.fill(0, from, to);
    this.silencedSamples += covered([...left.tones, ...right.tones]);
    await this.output(left.samples, rightSamples);
  }
}

function covered(spans: Span[]): number {
  let [total, end] = [0, 0];
  for (const { from, to } of spans.toSorted((a, b) => a.from - b.from)) {
    total += Math.max(0, to - Math.max(from, end));
    end = Math.max(end, to);
  }
  return total;
}
