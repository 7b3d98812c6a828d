import { toSamples } from '../pcm.js';
import { fitKey, mayBeKey, MIN_AMPLITUDE, ratio, STEP, type Key } from './fit.js';
import {
  COLUMNS,
  Glance,
  GLANCE_SAMPLES,
  read,
  roughPower,
  ROWS,
  WINDOW_SAMPLES,
  type Reading,
} from './spectrum.js';

const { max, min } = Math;

/** The parts of the power below which a look is not worth its cost. A voice over a key takes the rest. */
const MIN_SHARE = { column: 0.03, row: 0.015, both: 0.15 };

/**
 * A vowel can have harmonics on a row and a column, but it has others too, and it wavers. So the less of the
 * power that the pair has, the longer and steadier it must be. `steps` readings span 15 + 5 * steps ms.
 */
const PROOFS = [
  { steps: 3, share: 0.92, waver: Infinity },
  { steps: 4, share: 0.85, waver: 0.2 },
  { steps: 4, share: 0.7, waver: 0.06 },
  { steps: 6, share: 0, waver: 0.05 },
  { steps: 8, share: 0, waver: 0.08 },
  { steps: 12, share: 0, waver: 0.15 },
  { steps: 15, share: 0, waver: 0.22 },
];
/** Keys come in runs, and one phone sends them all at one level. Less is asked of a tone that fits a run. */
const RUN = { steps: 4, waver: 0.25, levelRatio: 1.4, samples: toSamples(5000) };
const MIN_STEPS = min(...PROOFS.map(({ steps }) => steps));
const MAX_STEPS = max(...PROOFS.map(({ steps }) => steps));

/** How far a tone is followed each way from one glance. A longer one is found again further on. */
const FOLLOW = toSamples(200);
/** A tone is followed across a lost packet, or a voice that cancels it for a moment. */
const DROPOUT = toSamples(35);
const PADDING = toSamples(15);
/** `find` reads and reports nothing further than this from its glance. */
export const REACH = FOLLOW + GLANCE_SAMPLES + WINDOW_SAMPLES;

export interface Span {
  from: number;
  to: number;
}

/** Finds key tones in one side of a call. It tells where they are, and never which. */
export class DtmfFinder {
  readonly #row = new Glance(ROWS);
  readonly #column = new Glance(COLUMNS);
  #run = { until: -Infinity, rowLevel: 0, columnLevel: 0 };

  /** The tone, if any, that sounds in the glance at `samples[at]`, which is at `position` in the call. */
  find(samples: Int16Array, at: number, position: number): Span | undefined {
    // Each test is dearer than the last, and few glances of a call get past all three.
    if (roughPower(samples, at) < MIN_AMPLITUDE ** 2) return undefined;
    this.#column.take(samples, at);
    if (this.#column.share < MIN_SHARE.column) return undefined;
    this.#row.take(samples, at);
    if (this.#row.share < MIN_SHARE.row || this.#row.share + this.#column.share < MIN_SHARE.both)
      return undefined;

    const centre = at + GLANCE_SAMPLES / 2;
    const key = this.#confirm(samples, centre, position);
    if (!key) return undefined;
    const middle = position + GLANCE_SAMPLES / 2;
    return {
      from: middle - follow(samples, centre, -1, key) - PADDING,
      to: middle + follow(samples, centre, 1, key) + PADDING,
    };
  }

  /** Grows a series of readings from `centre`, always to the stronger side, until it proves a tone or cannot. */
  #confirm(samples: Int16Array, centre: number, position: number): Key | undefined {
    const row = this.#row.pitch;
    const column = this.#column.pitch;
    const middle = read(samples, centre, row, column);
    if (!mayBeKey(middle, row, column)) return undefined;

    const readings = [middle];
    let first = centre;
    let before: Reading | undefined;
    let after: Reading | undefined;
    let ofRun: Key | undefined;
    for (let steps = 2; steps <= MAX_STEPS; steps++) {
      before ??= read(samples, first - STEP, row, column);
      after ??= read(samples, first + readings.length * STEP, row, column);
      if (strength(before) > strength(after)) {
        readings.unshift(before);
        before = undefined;
        first -= STEP;
      } else {
        readings.push(after);
        after = undefined;
      }
      if (steps < MIN_STEPS) continue;

      const key = fitKey(readings, row, column);
      if (!key) break;
      const waver = max(key.row.waver, key.column.waver);
      if (PROOFS.some((proof) => steps >= proof.steps && key.share >= proof.share && waver <= proof.waver)) {
        this.#run = { until: position + RUN.samples, rowLevel: key.row.level, columnLevel: key.column.level };
        return key;
      }
      if (waver > RUN.waver) break;
      if (steps >= RUN.steps && this.#fitsRun(key, position)) ofRun = key;
    }
    return ofRun;
  }

  #fitsRun({ row, column }: Key, position: number): boolean {
    const { until, rowLevel, columnLevel } = this.#run;
    return (
      position < until && max(ratio(row.level, rowLevel), ratio(column.level, columnLevel)) < RUN.levelRatio
    );
  }
}

const strength = ({ row, column }: Reading): number => row.size * column.size;

/** How far from `centre` a tone goes on: near its level under a voice, or far fainter when alone. */
function follow(samples: Int16Array, centre: number, direction: 1 | -1, key: Key): number {
  let heard = 0;
  for (let distance = STEP; distance <= min(FOLLOW, heard + DROPOUT); distance += STEP) {
    const { row, column, power } = read(
      samples,
      centre + direction * distance,
      key.row.pitch,
      key.column.pitch,
    );
    const level = min(row.size / key.row.size, column.size / key.column.size);
    if (level > 0.4 || (level > 0.003 && row.size ** 2 + column.size ** 2 > power)) heard = distance;
  }
  return heard;
}
