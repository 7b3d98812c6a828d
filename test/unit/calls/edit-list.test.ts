import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { editList as editListOf } from '../../../src/calls/pause/edit-list.js';
import { DEBIAN_22, INBOUND, OUTBOUND, record, START } from './records.js';

const FRAME_MS = 20;
const FRAMES = 500;
const END = FRAMES * FRAME_MS;

const editList = (call, segments) =>
  editListOf(
    call,
    segments.map((each) => ({ paddingIn: () => [], ...each })),
  );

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

describe('a file that grows faster than the clock', () => {
  /** In a bunch, each side has frames that the other lacks. Gives the time of each frame, and the sides' padding. */
  function write(bunched: number[][], gaps: number[][]) {
    const [times, padding] = [[], { left: [], right: [] }];
    for (let at = 0; at < END; at += FRAME_MS) {
      if (isWithin(gaps, at)) continue;
      for (const side of isWithin(bunched, at) ? ['left', 'right'] : [undefined]) {
        padding[side]?.push({ from: times.length * FRAME_MS, to: (times.length + 1) * FRAME_MS });
        times.push(at);
      }
    }
    return { times, padding };
  }

  test('keeps nothing of a pause, and all that was on disk before it, wherever it is slow or fast', () => {
    const few = fc.array(interval, { maxLength: 3 });
    fc.assert(
      fc.property(interval, few, few, fc.boolean(), ([from, to], bunched, gaps, isMeasured) => {
        const { times, padding } = write(bunched, gaps);
        const onDiskMs =
          Math.floor((times.filter((at) => at + FRAME_MS <= from).length * FRAME_MS) / 2048) * 2048;
        const facts = [
          `${from}|cover|other|api|crm`,
          `${to}|uncover|other`,
          ...(isMeasured ? [`${from}|size|1|${onDiskMs}`] : []),
        ];
        const segment = {
          step: 1,
          lengthMs: times.length * FRAME_MS,
          writtenAt: END,
          paddingIn: (side) => padding[side],
        };
        const clips = editList(record([INBOUND, `${END}|hangup|1.8|Up|16||0||`, ...facts], [START]), [
          segment,
        ]).filter(({ kind }) => kind === 'segment');
        const kept = clips.flatMap(({ fromMs = 0, toMs = Infinity }) =>
          times.slice(Math.floor(fromMs / FRAME_MS), Math.floor(toMs / FRAME_MS)),
        );
        expect(kept.filter((at) => isWithin([[from, to]], at))).toEqual([]);
        if (isMeasured && onDiskMs > 0) expect(clips[0].toMs ?? Infinity).toBeGreaterThanOrEqual(onDiskMs);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

test('a stall of Asterisk during a pause does not cost what was on disk before it', () => {
  const call = record([INBOUND, '4100|size|1|4096', '13500|closed|2'], [START, '5500|paused|api|crm||app']);
  expect(editList(call, [{ step: 1, lengthMs: 5600, writtenAt: 13_500 }])[0]).toMatchObject({ toMs: 4096 });
});

test('a mute late in an outbound call does not move the answer', () => {
  const facts = [
    '0|dial|a|PJSIP%2Fa-01|outside',
    '6000|answer|a',
    '12000|cover|mute-read|api|MixMonitorMute',
  ];
  const call = record([`${OUTBOUND}|inside|${DEBIAN_22}|dialled|`, ...facts], ['0|recording|start||a|leg']);
  expect(editList(call, [{ step: 1, lengthMs: 8000, writtenAt: 12_000 }])[0]).toMatchObject({ fromMs: 1960 });
});

test('in a journal that names no build, a dialled leg was recorded only from its answer, and loses nothing', () => {
  const call = record(
    [OUTBOUND, '0|dial|a|PJSIP%2Fa-01|outside', '3000|answer|a'],
    ['0|recording|start||a|leg'],
  );
  expect(editList(call, [{ step: 1, lengthMs: 7000, writtenAt: 8000 }])[0].fromMs).toBeUndefined();
});

describe('a recorder that outlives its leg', () => {
  const facts = [INBOUND, '3000|hangup|1.8|Up|16||0||'];
  const edits = (lengthMs: number, writtenAt: number, ...more: string[]) =>
    editList(record([...facts, ...more], [START]), [{ step: 1, lengthMs, writtenAt }]);

  test('keeps nothing that somebody else may have sent', () => {
    expect(edits(9000, 9000)).toMatchObject([{ toMs: 2460 }]);
  });

  test('keeps nothing of a bunch of their RTP that it wrote in no time', () => {
    expect(edits(200, 3003)).toEqual([]);
  });

  test('keeps all up to the hangup if the same party has replaced the leg', () => {
    const successor = '3000|successor|1.9|PJSIP%2Fcarrier-00000002';
    expect(edits(9000, 9000, successor)).toMatchObject([{ toMs: 2960 }]);
  });

  test('is not one whose files were complete at the hangup', () => {
    expect(edits(3000, 3000)).toEqual([{ kind: 'segment', step: 1, time: { from: 0, to: 3000 } }]);
    expect(edits(3000, 3001)).toMatchObject([{ toMs: 2959 }]);
  });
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
