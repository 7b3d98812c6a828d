import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { LiveCall } from '../../../src/calls/live/live-call.js';
import { coversOf } from '../../../src/calls/pause/covers.js';

const LAST = 12;
const moments = Array.from({ length: LAST + 2 }, (_, at) => at);
const holds = (intervals, at: number) => intervals.some(({ from, to }) => from <= at && at < to);

const time = fc
  .tuple(fc.nat(LAST), fc.oneof(fc.nat(LAST), fc.constant(Infinity)))
  .map(([from, to]) => ({ from, to, source: 'api', actor: 'crm' }));

function coveredAfter(rounds) {
  const spool = { has: () => false };
  const call = new LiveCall('id', spool, { debug() {} }, () => {});
  for (const times of rounds) call.cover('other', times);
  return coversOf(call.record);
}

test('a call is covered for just the times given, though they overlap or touch', () => {
  fc.assert(
    fc.property(fc.array(time, { maxLength: 5 }), (times) => {
      const covers = coveredAfter([times, times]);
      expect(moments.filter((at) => holds(covers, at))).toEqual(moments.filter((at) => holds(times, at)));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('whatever was journaled before, the times given last are covered', () => {
  fc.assert(
    fc.property(fc.array(fc.array(time, { maxLength: 3 }), { minLength: 1, maxLength: 4 }), (rounds) => {
      const covers = coveredAfter(rounds);
      expect(moments.filter((at) => holds(rounds.at(-1), at) && !holds(covers, at))).toEqual([]);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
