import { OUTCOMES, type Outcome } from '../calls/model/attempts.js';
import { type Media, rounded } from '../calls/model/media.js';
import { AttemptRatios, type Ending } from '../calls/model/asr-and-ner.js';
import { Percentiles } from './percentiles.js';

/** Over attempts. A ratio is from 0 to 1, and null with nothing to divide by. */
export interface Stats {
  attempts: number;
  answered: number;
  asr: number | null;
  ner: number | null;
  ser: number | null;
  seer: number | null;
  isa: number | null;
  acdMs: number | null;
  pddMs: { p50: number; p95: number } | null;
  sipCodes: Record<string, number>;
  outcomes: Record<Outcome, number>;
  media: Media | null;
}

export const MEASURES = ['talkMs', 'lossRatio', 'jitterMs', 'rttMs', 'mosEstimate'] as const;
export type Measure = (typeof MEASURES)[number];

/** Some attempts, summed up. A measure is counted only for those that have it. */
export type AttemptAggregate = {
  endings: readonly Ending[];
  pddsMs: readonly number[];
} & Record<Measure, { sum: number; count: number }>;

const zeros = <Key extends string>(keys: readonly Key[]) =>
  Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>;

/** Adds aggregates up. */
export class StatsAccumulator {
  readonly #ratios = new AttemptRatios();
  readonly #outcomes = zeros(OUTCOMES);
  readonly #sums = zeros(MEASURES);
  readonly #counts = zeros(MEASURES);
  readonly #codes = new Map<number, number>();
  readonly #pdds = new Percentiles();

  add(aggregate: AttemptAggregate): void {
    for (const ending of aggregate.endings) {
      const { attempts, isSip, sipCode } = ending;
      this.#ratios.add(ending);
      this.#outcomes[ending.outcome] += attempts;
      if (isSip && sipCode !== null) this.#codes.set(sipCode, (this.#codes.get(sipCode) ?? 0) + attempts);
    }
    this.#pdds.add(aggregate.pddsMs);
    for (const measure of MEASURES) {
      this.#sums[measure] += aggregate[measure].sum;
      this.#counts[measure] += aggregate[measure].count;
    }
  }

  stats(): Stats {
    const [p50, p95] = this.#pdds.at(50, 95);
    const media = {
      lossRatio: this.#mean('lossRatio', 4),
      jitterMs: this.#mean('jitterMs', 1),
      rttMs: this.#mean('rttMs', 1),
      mosEstimate: this.#mean('mosEstimate', 2),
    };
    return {
      ...this.#ratios.totals(),
      acdMs: this.#mean('talkMs', 0),
      pddMs: p50 === undefined || p95 === undefined ? null : { p50, p95 },
      sipCodes: Object.fromEntries(this.#codes),
      outcomes: this.#outcomes,
      media: Object.values(media).some((value) => value !== null) ? media : null,
    };
  }

  #mean(measure: Measure, digits: number): number | null {
    const count = this.#counts[measure];
    return count > 0 ? rounded(this.#sums[measure] / count, digits) : null;
  }
}
