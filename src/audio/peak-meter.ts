import { toSamples } from './pcm.js';

/** The columns of a waveform, whatever the length of the call. */
export const COLUMNS = 1000;
/** Full scale. It stays below 255, so that no player takes a level for the start of an MP3 frame. */
export const TOP_LEVEL = 250;

/** The square root of a peak whose full scale is 1, so that a quiet voice shows beside a loud one. */
export const levelOf = (peak: number): number => Math.round(TOP_LEVEL * Math.sqrt(Math.min(1, peak)));

const BINS = 8192;
const SHORTEST_BIN = toSamples(10);
/** Speech is loud for longer than this at a time, and a prime does not keep step with a tone. */
const STRIDE = 7;

function binsOf(column: number, binsInUse: number): [from: number, to: number] {
  const binsAColumn = binsInUse / COLUMNS;
  return [Math.floor(column * binsAColumn), Math.ceil((column + 1) * binsAColumn)];
}

/** The columns whose level may come from a sample in `from` to `to`, in audio of this many samples. */
export function columnsOver(from: number, to: number, samples: number): number[] {
  let binSamples = SHORTEST_BIN;
  while (samples > BINS * binSamples) binSamples *= 2;
  return Array.from({ length: COLUMNS }, (_, column) => column).filter((column) => {
    const [fromBin, toBin] = binsOf(column, samples / binSamples);
    return fromBin * binSamples < to && toBin * binSamples > from;
  });
}

/** Measures the outline of one channel, in fixed memory: when its bins run out, each becomes twice as long. */
export class PeakMeter {
  readonly #peaks = new Uint16Array(BINS);
  #binSamples = SHORTEST_BIN;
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

  /** A byte a column. */
  finish(): Uint8Array {
    return Uint8Array.from({ length: COLUMNS }, (_, column) => {
      const bins = this.#peaks.subarray(...binsOf(column, this.#position / this.#binSamples));
      return levelOf(Math.max(0, ...bins) / 32_768);
    });
  }

  #widenBins(): void {
    const peaks = this.#peaks;
    for (let bin = 0; bin < BINS; bin++) peaks[bin] = Math.max(peaks[2 * bin] ?? 0, peaks[2 * bin + 1] ?? 0);
    this.#binSamples *= 2;
  }
}
