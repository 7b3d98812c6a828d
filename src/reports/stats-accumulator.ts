import { OUTCOMES, type Outcome } from '../calls/model/attempts.js';
import { type Media, rounded } from '../calls/model/media.js';
import { AttemptRatios, type Ending } from '../calls/model/asr-and-ner.js';
import { Percentiles } from './percentiles.js';

export const CAUSES = ['unreachable', 'no-response'] as const;
type Cause = (typeof CAUSES)[number];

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
  causes: Record<Cause, number>;
  media: Media | null;
  /** Only in statistics by trunk or by queue. */
  calls?: CallStats;
}

/** Over whole calls, also those that made no attempt. */
export interface CallStats {
  total: number;
  answered: number;
  abandoned: number;
  waitMs: { mean: number; p50: number; p95: number } | null;
  /** Of the outside party's leg. */
  media: Media | null;
}

export const MEDIA_MEASURES = ['lossRatio', 'jitterMs', 'rttMs', 'mosEstimate'] as const;
export const MEASURES = ['talkMs', ...MEDIA_MEASURES] as const;
export type MediaMeasure = (typeof MEDIA_MEASURES)[number];
export type Measure = (typeof MEASURES)[number];

/** A measure is counted only for those that have it. */
export type Totals<Name extends Measure> = Record<Name, { sum: number; count: number }>;

/** Some attempts, summed up. */
export type AttemptAggregate = {
  endings: readonly Ending[];
  causes: Record<Cause, number>;
  pddsMs: readonly number[];
} & Totals<Measure>;

/** Some calls, summed up. */
export type CallAggregate = Record<'calls' | 'answered' | 'abandoned', number> & {
  waitsMs: readonly number[];
} & Totals<MediaMeasure>;

export type Aggregate = AttemptAggregate | CallAggregate;

const zeros = <Key extends string>(keys: readonly Key[]) =>
  Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>;

class Means {
  readonly #sums = zeros(MEASURES);
  readonly #counts = zeros(MEASURES);

  add(totals: Partial<Totals<Measure>>): void {
    for (const measure of MEASURES) {
      this.#sums[measure] += totals[measure]?.sum ?? 0;
      this.#counts[measure] += totals[measure]?.count ?? 0;
    }
  }

  of(measure: Measure, digits: number): number | null {
    const count = this.#counts[measure];
    return count > 0 ? rounded(this.#sums[measure] / count, digits) : null;
  }

  media(): Media | null {
    const media = {
      lossRatio: this.of('lossRatio', 4),
      jitterMs: this.of('jitterMs', 1),
      rttMs: this.of('rttMs', 1),
      mosEstimate: this.of('mosEstimate', 2),
    };
    return Object.values(media).some((value) => value !== null) ? media : null;
  }
}

class CallAccumulator {
  readonly #counts = zeros(['total', 'answered', 'abandoned']);
  readonly #waited = { calls: 0, ms: 0 };
  readonly #waits = new Percentiles();
  readonly #means = new Means();

  add(aggregate: CallAggregate): void {
    this.#counts.total += aggregate.calls;
    this.#counts.answered += aggregate.answered;
    this.#counts.abandoned += aggregate.abandoned;
    this.#waited.calls += aggregate.waitsMs.length;
    for (const ms of aggregate.waitsMs) this.#waited.ms += ms;
    this.#waits.add(aggregate.waitsMs);
    this.#means.add(aggregate);
  }

  stats(): CallStats {
    const [p50, p95] = this.#waits.at(50, 95);
    const mean = Math.round(this.#waited.ms / this.#waited.calls);
    const waitMs = p50 === undefined || p95 === undefined ? null : { mean, p50, p95 };
    return { ...this.#counts, waitMs, media: this.#means.media() };
  }
}

/** Adds aggregates up. */
export class StatsAccumulator {
  readonly #ratios = new AttemptRatios();
  readonly #outcomes = zeros(OUTCOMES);
  readonly #causes = zeros(CAUSES);
  readonly #means = new Means();
  readonly #codes = new Map<number, number>();
  readonly #pdds = new Percentiles();
  readonly #calls?: CallAccumulator;

  constructor(countsCalls: boolean) {
    if (countsCalls) this.#calls = new CallAccumulator();
  }

  add(aggregate: Aggregate): void {
    if ('calls' in aggregate) return this.#calls?.add(aggregate);
    for (const ending of aggregate.endings) {
      const { attempts, isSip, sipCode } = ending;
      this.#ratios.add(ending);
      this.#outcomes[ending.outcome] += attempts;
      if (isSip && sipCode !== null) this.#codes.set(sipCode, (this.#codes.get(sipCode) ?? 0) + attempts);
    }
    for (const cause of CAUSES) this.#causes[cause] += aggregate.causes[cause];
    this.#pdds.add(aggregate.pddsMs);
    this.#means.add(aggregate);
  }

  stats(): Stats {
    const [p50, p95] = this.#pdds.at(50, 95);
    return {
      ...this.#ratios.totals(),
      acdMs: this.#means.of('talkMs', 0),
      pddMs: p50 === undefined || p95 === undefined ? null : { p50, p95 },
      sipCodes: Object.fromEntries(this.#codes),
      outcomes: this.#outcomes,
      causes: this.#causes,
      media: this.#means.media(),
      ...(this.#calls && { calls: this.#calls.stats() }),
    };
  }
}
