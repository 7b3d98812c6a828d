import { toSamples } from '../audio/pcm.js';
import { FRAME_MS } from './clips.js';

const FRAME_SAMPLES = toSamples(FRAME_MS);
/** The pole of a high-pass filter at about 200 Hz, so that mains hum and a DC offset hide no speech. */
const POLE = 0.85;
const DIGITAL_SILENCE_DB = -100;

/** Measures a stream of 8 kHz samples. */
export class LevelMeter {
  /** One for each whole frame, in dB below full scale. */
  readonly levels: number[] = [];
  #input = 0;
  #output = 0;
  #energy = 0;
  #count = 0;

  add(samples: Int16Array): void {
    for (const sample of samples) {
      this.#output = POLE * (this.#output + sample - this.#input);
      this.#input = sample;
      this.#energy += this.#output ** 2;
      if (++this.#count < FRAME_SAMPLES) continue;
      const level = 10 * Math.log10(this.#energy / FRAME_SAMPLES / 32_768 ** 2);
      this.levels.push(Math.max(DIGITAL_SILENCE_DB, level));
      // Left to fade for ever, the filter would reach numbers so small that a CPU is slow with them.
      if (level < DIGITAL_SILENCE_DB) this.#output = 0;
      this.#energy = this.#count = 0;
    }
  }
}
