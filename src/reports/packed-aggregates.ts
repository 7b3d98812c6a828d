import type { Outcome } from '../calls/model/attempts.js';
import { packNumbers, unpackNumbers } from './packed-numbers.js';
import { type Aggregate, type AttemptAggregate, type CallAggregate, MEASURES } from './stats-accumulator.js';

// An aggregate as a roll-up stores it. After a change here, a migration must drop the roll-ups.

type PackedAttempts = [
  endings: [isSip: boolean, sipCode: number | null, Outcome, attempts: number][],
  causes: [unreachable: number, noResponse: number],
  pddsMs: string,
  ...sums: number[][],
];

type PackedCalls = Omit<CallAggregate, 'waitsMs'> & { waitsMs: string };

/** There are few rows of calls, so only those of attempts are made short. */
export function pack(aggregate: Aggregate): string {
  if ('calls' in aggregate)
    return JSON.stringify({ ...aggregate, key: undefined, waitsMs: packNumbers(aggregate.waitsMs) });
  return JSON.stringify([
    aggregate.endings.map(({ isSip, sipCode, outcome, attempts }) => [isSip, sipCode, outcome, attempts]),
    [aggregate.causes.unreachable, aggregate.causes['no-response']],
    packNumbers(aggregate.pddsMs),
    ...MEASURES.map((name) => [aggregate[name].sum, aggregate[name].count]),
  ] satisfies PackedAttempts);
}

export function unpack(json: string): Aggregate {
  const packed = JSON.parse(json) as PackedAttempts | PackedCalls;
  if ('calls' in packed) return { ...packed, waitsMs: unpackNumbers(packed.waitsMs) };
  const [endings, [unreachable, noResponse], pddsMs, ...sums] = packed;
  const [talkMs, lossRatio, jitterMs, rttMs, mosEstimate] = sums.map(([sum = 0, count = 0]) => ({
    sum,
    count,
  }));
  return {
    endings: endings.map(([isSip, sipCode, outcome, attempts]) => ({ isSip, sipCode, outcome, attempts })),
    causes: { unreachable, 'no-response': noResponse },
    pddsMs: unpackNumbers(pddsMs),
    talkMs,
    lossRatio,
    jitterMs,
    rttMs,
    mosEstimate,
  } as AttemptAggregate;
}
