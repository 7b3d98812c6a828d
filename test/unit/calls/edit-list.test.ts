import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { editList } from '../../../src/calls/pause/edit-list.js';
import { DEBIAN_22, INBOUND, OUTBOUND, record, START } from './records.js';

const FRAME_MS = 20;
const FRAMES = 500;
const END = FRAMES * FRAME_MS;

const interval = fc
  .tuple(fc.nat(END), fc.integer({ min: 1, max: 3000 }))
  .map(([from, ms]) => [from, from + ms]);
const isWithin = (intervals: number[][], at: number, marginMs = 0) =>
  intervals.some(([from, to]) => at + FRAME_MS > from - marginMs && at < to + marginMs);

/** One recorder runs through all the pauses. This gives the time of each frame written, and of each kept. */
function mergeLate(pauses: number[][], gaps: number[][], asSteps: boolean) {
  const all = Array.from({ length: FRAMES }, (_, index) => index * FRAME_MS);
  const written = all.filter((at) => !isWithin(gaps, at));
  const covers = pauses.flatMap(([from, to], by) => [`${from}|cover|${by}|api|crm`, `${to}|uncover|${by}`]);
  const steps = pauses.flatMap(([from, to]) => [
    `${from}|paused|dialplan|x||peer`,
    `${to}|recording|dtmf|x||peer`,
  ]);
  const call = record(
    [INBOUND, `${END}|hangup|1.8|Up|16||0||`, ...(asSteps ? [] : covers)],
    [START, ...(asSteps ? steps : [])],
  );
  const kept = editList(call, [{ step: 1, lengthMs: written.length * FRAME_MS, writtenAt: END }]).flatMap(
    (edit) =>
      edit.kind === 'segment'
        ? written.slice(Math.floor((edit.fromMs ?? 0) / FRAME_MS), Math.ceil((edit.toMs ?? END) / FRAME_MS))
        : [],
  );
  return { written, kept };
}

test('nothing that was recorded during a pause is kept, wherever the segment has gaps', () => {
  const few = fc.array(interval, { maxLength: 4 });
  fc.assert(
    fc.property(few, few, fc.boolean(), (pauses, gaps, asSteps) => {
      const { kept } = mergeLate(pauses, gaps, asSteps);
      expect(kept.filter((at) => isWithin(pauses, at))).toEqual([]);
      expect(kept).toEqual([...new Set(kept)].sort((a, b) => a - b));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('with no gaps, all is kept but for the pauses and 60 ms around them', () => {
  fc.assert(
    fc.property(fc.array(interval, { maxLength: 4 }), fc.boolean(), (pauses, asSteps) => {
      const { written, kept } = mergeLate(pauses, [], asSteps);
      expect(written.filter((at) => !isWithin(pauses, at, 60) && !kept.includes(at))).toEqual([]);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('a recorder that outlives its leg keeps nothing from after the hangup', () => {
  const call = record([INBOUND, '3000|hangup|1.8|Up|16||0||'], [START]);
  expect(editList(call, [{ step: 1, lengthMs: 9000, writtenAt: 9000 }])).toMatchObject([{ toMs: 2960 }]);
});

test("in a copy of the spool, the journal's times stand in for the files'", () => {
  const steps = [START, '2000|paused|api|crm||app', '5000|recording|api|crm|1.8|app'];
  const call = record([INBOUND, '2500|closed|2', '6000|hangup|1.8|Up|16||0||'], steps);
  const segments = [
    { step: 1, lengthMs: 2500, writtenAt: null },
    { step: 3, lengthMs: 1000, writtenAt: null },
  ];
  expect(editList(call, segments)).toEqual([
    { kind: 'segment', step: 1, time: { from: 0, to: 2000 }, toMs: 1960 },
    { kind: 'pause', durationMs: 3000 },
    { kind: 'segment', step: 3, time: { from: 5000, to: 6000 } },
  ]);
});

test('early media is left out, and so is all of a leg that never answered', () => {
  const call = record(
    [
      `${OUTBOUND}|inside|${DEBIAN_22}|dialled|`,
      ...['a', 'b'].map((leg) => `0|dial|${leg}|PJSIP%2F${leg}-01|outside`),
      '3000|answer|a',
      '3000|hangup|b|Down|26||1||',
      '8000|hangup|a|Up|16||1||',
    ],
    ['0|recording|start||a|leg', '0|recording|start||b|leg'],
  );
  const segments = [
    { step: 1, lengthMs: 7000, writtenAt: 8000 },
    { step: 2, lengthMs: 2000, writtenAt: 3000 },
  ];
  expect(editList(call, segments)).toMatchObject([{ step: 1, fromMs: 1960 }]);
});

test('nothing of the ringing is kept on a leg that turns out to hear a paused call', () => {
  const call = record(
    [
      `${OUTBOUND}|inside|${DEBIAN_22}|dialled|`,
      '0|dial|a|PJSIP%2Fa-01|outside',
      '120|answer|a',
      '121|cover|other|dtmf|agent',
    ],
    ['0|recording|start||a|leg'],
  );
  expect(editList(call, [{ step: 1, lengthMs: 130, writtenAt: 132 }])).toMatchObject([{ kind: 'pause' }]);
});

test('the moment before a feature hook ran is left out, since the key was released earlier', () => {
  const call = record([INBOUND], [START, '3000|paused|dtmf|PJSIP%2Fagent-02|1.8|leg']);
  expect(editList(call, [{ step: 1, lengthMs: 3000, writtenAt: 3000 }])[0]).toMatchObject({ toMs: 2860 });
});
