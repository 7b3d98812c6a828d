import { BLOCK_SAMPLES } from '../pcm.js';
import { DtmfFinder, REACH, type Span } from './finder.js';
import { GLANCE_SAMPLES } from './spectrum.js';

/** Audio is settled once this much has followed it: a glance needs its reach ahead, and reports as far back. */
export const LOOK_AHEAD = 2 * REACH;

/**
 * One side of a call, held until its key tones are known. It holds two blocks and the look-ahead, so
 * whatever is settled must be taken before more is added.
 */
export class Side {
  readonly #finder = new DtmfFinder();
  /** As recorded: a tone that was already silenced could not be followed. It starts with silence. */
  readonly #samples = new Int16Array(2 * BLOCK_SAMPLES + 2 * LOOK_AHEAD + REACH);
  readonly #block = new Int16Array(BLOCK_SAMPLES);
  // Positions in the call.
  #start = -REACH;
  #end = 0;
  #glanced = 0;
  #taken = 0;
  #tones: Span[] = [];

  add(samples: Int16Array): void {
    const keepFrom = Math.min(this.#taken, this.#glanced - REACH);
    this.#samples.copyWithin(0, keepFrom - this.#start, this.#end - this.#start);
    this.#start = keepFrom;
    this.#samples.set(samples, this.#end - this.#start);
    this.#end += samples.length;

    for (; this.#glanced + REACH <= this.#end; this.#glanced += GLANCE_SAMPLES) {
      const tone = this.#finder.find(this.#samples, this.#glanced - this.#start, this.#glanced);
      if (!tone) continue;
      this.#tones.push(tone);
      // Only near its end is there more to learn: it may go on, or give way to another key.
      this.#glanced = Math.max(this.#glanced, tone.to - 4 * GLANCE_SAMPLES);
    }
  }

  /** The next samples, valid until the next call, and where in them the tones are. Those may overlap. */
  take(count: number): { samples: Int16Array; tones: Span[] } {
    const from = this.#taken;
    this.#taken += count;
    this.#block.set(this.#samples.subarray(from - this.#start, this.#taken - this.#start));
    const tones = this.#tones
      .map((tone) => ({ from: Math.max(0, tone.from - from), to: Math.min(count, tone.to - from) }))
      .filter((tone) => tone.from < tone.to);
    this.#tones = this.#tones.filter((tone) => tone.to > this.#taken);
    return { samples: this.#block.subarray(0, count), tones };
  }
}
