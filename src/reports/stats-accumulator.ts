import { OUTCOMES, type Outcome } from '../calls/model/attempts.js';
import { type Media, rounded } from '../calls/model/media.js';
import { isRedirect, deliveryOf, INEFFECTIVE, EFFECTIVE } from '../calls/model/asr-and-ner.js';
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

/** Attempts that ended in the same way. */
export interface Ending {
  isSip: boolean;
  sipCode: number | null;
  outcome: Outcome;
  attempts: number;
}

/** Some attempts, summed up. A measure is counted only for those that have it. */
export type AttemptAggregate = {
  endings: readonly Ending[];
  pddsMs: readonly number[];
} & Record<Measure, { sum: number; count: number }>;

const ratio = (part: number, whole: number) => (whole > 0 ? part / whole : null);
const zeros = <Key extends string>(keys: readonly Key[]) =>
  Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>;

/** Adds aggregates up. */
export class StatsAccumulator {
  #attempts = 0;
  #invites = 0;
  #redirects = 0;
  readonly #deliveries = { delivered: 0, lost: 0, unknown: 0 };
  readonly #outcomes = zeros(OUTCOMES);
  readonly #sums = zeros(MEASURES);
  readonly #counts = zeros(MEASURES);
  readonly #codes = new Map<number, number>();
  readonly #pdds = new Percentiles();

  add(aggregate: AttemptAggregate): void {
    for (const ending of aggregate.endings) {
      const { attempts, isSip, sipCode } = ending;
      this.#attempts += attempts;
      this.#outcomes[ending.outcome] += attempts;
      this.#deliveries[deliveryOf(ending)] += attempts;
      if (isSip) this.#invites += attempts;
      if (isSip && isRedirect(sipCode)) this.#redirects += attempts;
      if (isSip && sipCode !== null) this.#codes.set(sipCode, (this.#codes.get(sipCode) ?? 0) + attempts);
    }
    this.#pdds.add(aggregate.pddsMs);
    for (const measure of MEASURES) {
      this.#sums[measure] += aggregate[measure].sum;
      this.#counts[measure] += aggregate[measure].count;
    }
  }

  stats(): Stats {
    const { delivered, lost } = this.#deliveries;
    const { answered } = this.#outcomes;
    const notRedirected = this.#invites - this.#redirects;
    const [p50, p95] = this.#pdds.at(50, 95);
    const media = {
      lossRatio: this.#mean('lossRatio', 4),
      jitterMs: this.#mean('jitterMs', 1),
      rttMs: this.#mean('rttMs', 1),
      mosEstimate: this.#mean('mosEstimate', 2),
    };
    return {
      attempts: this.#attempts,
      answered,
      asr: ratio(answered, this.#attempts),
      ner: ratio(delivered, delivered + lost),
      ser: ratio(this.#withCode([200]), notRedirected),
      seer: ratio(this.#withCode(EFFECTIVE), notRedirected),
      isa: ratio(this.#withCode(INEFFECTIVE), this.#invites),
      acdMs: this.#mean('talkMs', 0),
      pddMs: p50 === undefined || p95 === undefined ? null : { p50, p95 },
      sipCodes: Object.fromEntries(this.#codes),
      outcomes: this.#outcomes,
      media: Object.values(media).some((value) => value !== null) ? media : null,
    };
  }

  #withCode(codes: number[]): number {
    return codes.reduce((sum, code) => sum + (this.#codes.get(code) ?? 0), 0);
  }

  #mean(measure: Measure, digits: number): number | null {
    const mean = ratio(this.#sums[measure], this.#counts[measure]);
    return mean === null ? null : rounded(mean, digits);
  }
}
