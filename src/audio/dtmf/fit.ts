import { toSamples } from '../pcm.js';
import { windowGain, type Phasor, type Pitch, type Reading } from './spectrum.js';

const { abs, atan2, cos, max, min, round, sin, sqrt, PI } = Math;

/** From one reading to the next. */
export const STEP = toSamples(5);
/** Each of a key's two tones must reach about -49 dBm0, so that a loud key's echo goes too. */
export const MIN_AMPLITUDE = 80;
/** 12 dB, where a line should have no more than 8. */
const MAX_TWIST = 4;
/** Between the 1.5% that a receiver must accept and the 3.5% that it must refuse. */
const MAX_DETUNING = 0.022;

export interface Sine {
  pitch: Pitch;
  /** Its amplitude as `read` sees it. */
  size: number;
  /** Its amplitude in the recording. */
  level: number;
  /** What a steady sine leaves unexplained, against its size. */
  waver: number;
}

export interface Key {
  row: Sine;
  column: Sine;
  /** The pair's part of all the power, at its best. */
  share: number;
}

export const ratio = (a: number, b: number): number => max(a / b, b / a);

/** Lenient, since one reading cannot allow for a tone that is off pitch, or only partly in the window. */
export function mayBeKey(reading: Reading, row: Pitch, column: Pitch): boolean {
  const low = reading.row.size / row.gain;
  const high = reading.column.size / column.gain;
  return min(low, high) > MIN_AMPLITUDE / 2 && ratio(low, high) < 1.2 * MAX_TWIST;
}

/** The key that best explains successive readings, unless their pitch, level or twist rules one out. */
export function fitKey(readings: Reading[], rowPitch: Pitch, columnPitch: Pitch): Key | undefined {
  const row = fitSine(readings, 'row', rowPitch);
  const column = row && fitSine(readings, 'column', columnPitch);
  if (!row || !column || ratio(row.level, column.level) > MAX_TWIST) return undefined;
  let share = 0;
  for (const reading of readings) {
    const power = powerOf(row, reading.row) + powerOf(column, reading.column);
    share = max(share, power / (reading.power + 1));
  }
  return { row, column, share };
}

/** With what the window lost of an off-pitch tone put back. */
const powerOf = (sine: Sine, phasor: Phasor): number =>
  ((phasor.size / sine.size) * sine.level * sine.pitch.gain) ** 2 / 2;

/** A steady sine is a phasor that turns evenly, and how fast it turns is its true pitch. */
function fitSine(readings: Reading[], part: 'row' | 'column', pitch: Pitch): Sine | undefined {
  let along = 0;
  let across = 0;
  let energy = 0;
  let last: Phasor | undefined;
  for (const { [part]: next } of readings) {
    energy += next.size ** 2;
    if (last) {
      along += next.re * last.re + next.im * last.im;
      across += next.im * last.re - next.re * last.im;
    }
    last = next;
  }
  const angle = atan2(across, along);
  const off = angle - pitch.turn * STEP;
  const offTurn = (off - 2 * PI * round(off / (2 * PI))) / STEP;
  if (abs(offTurn) > MAX_DETUNING * pitch.turn) return undefined;

  const cosine = cos(angle);
  const sine = sin(angle);
  let re = 0;
  let im = 0;
  for (const { [part]: next } of readings) {
    const turned = re * cosine - im * sine;
    im = re * sine + im * cosine + next.im;
    re = turned + next.re;
  }
  const size = sqrt(re * re + im * im) / readings.length;
  const level = size / windowGain(offTurn) / pitch.gain;
  if (level < MIN_AMPLITUDE) return undefined;
  return { pitch, size, level, waver: sqrt(max(0, energy / readings.length / size ** 2 - 1)) };
}
