import { clip, SAMPLE_RATE, type Samples } from './pcm.js';

// A Kaiser-windowed sinc that is flat through the telephone band, and shut where aliasing would begin.
const PASS_HZ = 3400;
const STOP_HZ = SAMPLE_RATE / 2;
const ATTENUATION_DB = 70;

interface Filter {
  /** Each output sample lies `step / phases.length` input samples after the last. */
  step: number;
  /** One set of taps for each place at which an output sample can fall between two input samples. */
  phases: Float64Array[];
  width: number;
}

const filters = new Map<string, Filter>();

/** Brings a higher rate down to 8 kHz, with no delay and no change of duration. */
export async function* resample(input: Samples, rate: number): Samples {
  const resampler = new Resampler(rate, SAMPLE_RATE);
  for await (const block of input) yield resampler.push(block);
  yield resampler.finish();
}

/** Keeps only the telephone band, between any two rates from 8 kHz up. A result is valid until the next. */
export class Resampler {
  readonly #filter: Filter;
  #window: Float64Array;
  #output = new Int16Array(0);
  #held: number;
  #phase = 0;

  constructor(from: number, to: number) {
    const filter = filters.get(`${from}>${to}`) ?? designFilter(from, to);
    filters.set(`${from}>${to}`, filter);
    this.#filter = filter;
    // Leading zeros centre the first window on the first sample.
    this.#held = filter.width / 2 - 1;
    this.#window = new Float64Array(this.#held);
  }

  push(block: Int16Array): Int16Array {
    const { step, phases, width } = this.#filter;
    const available = this.#held + block.length;
    if (available > this.#window.length) this.#grow(available + width);
    this.#window.set(block, this.#held);

    let position = 0;
    let count = 0;
    while (position + width <= available) {
      const taps = phases[this.#phase] as Float64Array;
      this.#output[count++] = clip(Math.round(convolve(this.#window, position, taps)));
      position += Math.floor((this.#phase + step) / phases.length);
      this.#phase = (this.#phase + step) % phases.length;
    }
    this.#window.copyWithin(0, position, available);
    this.#held = available - position;
    return this.#output.subarray(0, count);
  }

  finish(): Int16Array {
    return this.push(new Int16Array(this.#filter.width / 2));
  }

  #grow(length: number): void {
    const { step, phases } = this.#filter;
    const window = new Float64Array(length);
    window.set(this.#window);
    this.#window = window;
    this.#output = new Int16Array(Math.ceil((length * phases.length) / step));
  }
}

/** Four sums, because each addition to a single one would wait for the last. */
function convolve(signal: Float64Array, at: number, taps: Float64Array): number {
  let [a, b, c, d] = [0, 0, 0, 0];
  for (let i = 0; i < taps.length; i += 4) {
    a += (signal[at + i] as number) * (taps[i] as number);
    b += (signal[at + i + 1] as number) * (taps[i + 1] as number);
    c += (signal[at + i + 2] as number) * (taps[i + 2] as number);
    d += (signal[at + i + 3] as number) * (taps[i + 3] as number);
  }
  return a + b + c + d;
}

/** The length and the window's shape are Kaiser's formulas. */
function designFilter(rate: number, to: number): Filter {
  const transition = (2 * Math.PI * (STOP_HZ - PASS_HZ)) / rate;
  const width = 4 * Math.ceil((ATTENUATION_DB - 8) / (2.285 * transition) / 4);
  const beta = 0.1102 * (ATTENUATION_DB - 8.7);
  const cutoff = (Math.PI * (PASS_HZ + STOP_HZ)) / rate;
  const divisor = gcd(rate, to);
  const phaseCount = to / divisor;

  const phases = Array.from({ length: phaseCount }, (_, phase) => {
    const taps = Float64Array.from({ length: width }, (_, index) => {
      const distance = index - (width / 2 - 1) - phase / phaseCount;
      const sinc = distance === 0 ? cutoff : Math.sin(cutoff * distance) / distance;
      return sinc * besselI0(beta * Math.sqrt(1 - ((2 * distance) / width) ** 2));
    });
    const gain = taps.reduce((sum, tap) => sum + tap);
    return taps.map((tap) => tap / gain);
  });
  return { step: rate / divisor, phases, width };
}

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-12; k++) {
    term *= (x / (2 * k)) ** 2;
    sum += term;
  }
  return sum;
}

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
