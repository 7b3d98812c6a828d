import { toSamples } from './pcm.js';

/** The columns of a waveform, whatever the length of the call. */
export const COLUMNS = 1000;
/** Full scale. It stays below 255, so that no player takes a level for the start of an MP3 frame. */
export const TOP_LEVEL = 250;

const BINS = 8192;
/** Speech is loud for longer than this at a time, and a prime does not keep step with a tone. */
const STRIDE = 7;

/** Measures the outline of one channel, in fixed memory: when its bins run out, each becomes twice as long. */
export class PeakMeter {
  readonly #peaks = new Uint16Array(BINS);
  #binSamples = toSamples(10);
  #position = 0;

  add(samples: Int16Array): void {
    while (this.#position + samples.length > BINS * this.#binSamples) this.#widenBins();
    for (let from = 0; from < samples.length;) {
      const bin = Math.floor((this.#position + from) / this.#binSamples);
      const to = Math.min(samples.length, (bin + 1) * this.#binSamples - this.#position);
      let peak = this.#peaks[bin] as number;
      for (let i = from; i < to; i += STRIDE) peak = Math.max(peak, Math.abs(samples[i] as number));
      this.#peaks[bin] = peak;
      from = to;
    }
    this.#position += samples.length;
  }

  /** A byte a column, as the square root of the peak, so that a quiet voice shows beside a loud one. */
  finish(): Uint8Array {
    const binsAColumn = this.#position / this.#binSamples / COLUMNS;
    return Uint8Array.from({ length: COLUMNS }, (_, column) => {
      const bins = this.#peaks.subarray(column * binsAColumn, Math.ceil((column + 1) * binsAColumn));
      return Math.round(TOP_LEVEL * Math.sqrt(Math.max(0, ...bins) / 32_768));
    });
  }

  #widenBins(): void {
    const peaks = this.#peaks;
    for (let bin = 0; bin < BINS; bin++) peaks[bin] = Math.max(peaks[2 * bin] ?? 0, peaks[2 * bin + 1] ?? 0);
    this.#binSamples *= 2;
  }
}
