import { SAMPLE_RATE } from '../pcm.js';

// Every measure here is of x[n] - x[n - 2]. That takes out hum and much of a voice's pitch, and keeps the keys.
const { cos, sin, sqrt, PI } = Math;

export const GLANCE_SAMPLES = 128;
export const WINDOW_SAMPLES = 160;

/** One of the eight frequencies of ITU-T Q.23. */
export class Pitch {
  /** Radians a sample. */
  readonly turn: number;
  /** What the difference does to its amplitude. */
  readonly gain: number;
  /** For a Goertzel filter at half the sample rate. */
  readonly coefficient: number;
  readonly cosines: Float64Array;
  readonly sines: Float64Array;

  constructor(hz: number) {
    this.turn = (2 * PI * hz) / SAMPLE_RATE;
    this.gain = 2 * sin(this.turn);
    this.coefficient = 2 * cos(2 * this.turn);
    this.cosines = HANN.map((weight, i) => 2 * weight * cos(this.turn * i));
    this.sines = HANN.map((weight, i) => -2 * weight * sin(this.turn * i));
  }
}

/** Its weights add up to 1. */
const HANN = Float64Array.from(
  { length: WINDOW_SAMPLES },
  (_, i) => (1 - cos((2 * PI * (i + 0.5)) / WINDOW_SAMPLES)) / WINDOW_SAMPLES,
);

type Group = readonly [Pitch, Pitch, Pitch, Pitch];
export const ROWS: Group = [new Pitch(697), new Pitch(770), new Pitch(852), new Pitch(941)];
export const COLUMNS: Group = [new Pitch(1209), new Pitch(1336), new Pitch(1477), new Pitch(1633)];

/** The mean square of a glance, from a few of its samples. */
export function roughPower(samples: Int16Array, from: number): number {
  let sum = 0;
  for (let i = from + 3; i < from + GLANCE_SAMPLES; i += 7) {
    const sample = (samples[i] as number) - (samples[i - 2] as number);
    sum += sample * sample;
  }
  return sum / 18;
}

/** A quick look for the strongest pitch of a group. It is reused, since it runs on all the speech of a call. */
export class Glance {
  pitch: Pitch;
  /** The pitch's part of the power, from 0 to 1. */
  share = 0.5;

  constructor(private readonly group: Group) {
    this.pitch = group[0];
  }

  /**
   * Samples are summed in pairs, since every key lies below 2 kHz. Four Goertzel filters in one loop cost
   * little more than one, which would wait on its own last result.
   */
  take(samples: Int16Array, from: number): void {
    const { group } = this;
    const a = group[0].coefficient;
    const b = group[1].coefficient;
    const c = group[2].coefficient;
    const d = group[3].coefficient;
    // prettier-ignore
    let a1 = 0, a2 = 0, b1 = 0, b2 = 0, c1 = 0, c2 = 0, d1 = 0, d2 = 0, energy = 0;
    let last = (samples[from - 2] as number) + (samples[from - 1] as number);
    for (let i = from; i < from + GLANCE_SAMPLES; i += 4) {
      const even = (samples[i] as number) + (samples[i + 1] as number);
      const odd = (samples[i + 2] as number) + (samples[i + 3] as number);
      const first = even - last;
      const second = odd - even;
      last = odd;
      energy += first * first + second * second;
      a2 = first - a2 + a * a1;
      b2 = first - b2 + b * b1;
      c2 = first - c2 + c * c1;
      d2 = first - d2 + d * d1;
      a1 = second - a1 + a * a2;
      b1 = second - b1 + b * b2;
      c1 = second - c1 + c * c2;
      d1 = second - d1 + d * d2;
    }
    const scale = 4 / (GLANCE_SAMPLES * (energy + 1));
    this.share = 0;
    this.#offer(group[0], scale * (a1 * a1 + a2 * a2 - a * a1 * a2));
    this.#offer(group[1], scale * (b1 * b1 + b2 * b2 - b * b1 * b2));
    this.#offer(group[2], scale * (c1 * c1 + c2 * c2 - c * c1 * c2));
    this.#offer(group[3], scale * (d1 * d1 + d2 * d2 - d * d1 * d2));
  }

  #offer(pitch: Pitch, share: number): void {
    if (share <= this.share) return;
    this.share = share;
    this.pitch = pitch;
  }
}

/** The amplitude and phase of one pitch in a window. */
export interface Phasor {
  re: number;
  im: number;
  size: number;
}

export interface Reading {
  row: Phasor;
  column: Phasor;
  /** The mean square of everything in the window. */
  power: number;
}

/** A close look at two pitches, through a Hann window around `centre`. */
export function read(samples: Int16Array, centre: number, row: Pitch, column: Pitch): Reading {
  const from = centre - WINDOW_SAMPLES / 2;
  const { cosines: rowCosines, sines: rowSines } = row;
  const { cosines: columnCosines, sines: columnSines } = column;
  // prettier-ignore
  let rowRe = 0, rowIm = 0, columnRe = 0, columnIm = 0, power = 0;
  for (let i = 0; i < WINDOW_SAMPLES; i++) {
    const sample = (samples[from + i] as number) - (samples[from + i - 2] as number);
    rowRe += sample * (rowCosines[i] as number);
    rowIm += sample * (rowSines[i] as number);
    columnRe += sample * (columnCosines[i] as number);
    columnIm += sample * (columnSines[i] as number);
    power += sample * (HANN[i] as number) * sample;
  }
  return { row: phasor(rowRe, rowIm), column: phasor(columnRe, columnIm), power };
}

const phasor = (re: number, im: number): Phasor => ({ re, im, size: sqrt(re * re + im * im) });

/** How much of a tone's amplitude `read` sees, when the tone is off by this many radians a sample. */
export function windowGain(offTurn: number): number {
  const bins = (offTurn * WINDOW_SAMPLES) / (2 * PI);
  return bins === 0 ? 1 : sin(PI * bins) / (PI * bins * (1 - bins * bins));
}
