import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { confidentialTimesOf, leftOutOf, pausesOf, timelineOf } from '../../../src/calls/pause/timeline.js';
import { INBOUND, record, START } from './records.js';

const timeline = (facts: string[], steps: string[], unsaved = []) =>
  timelineOf({ ...record([INBOUND, ...facts], [START, ...steps]), unsaved });

describe('the status', () => {
  const [cover, suspension, byApi] = [
    '10|cover|other|api|crm',
    '11|recording|suspension|||app',
    '20|paused|api|crm||app',
  ];

  test.each([
    ['a pause by the hook', [], ['20|paused|dtmf|x|1.8|leg'], 'paused', 'paused'],
    ["the app's pause, while the recorder may run", [], [byApi], 'paused', 'recording'],
    ["the app's pause, once it has stopped", ['70|closed|2'], [byApi], 'paused', 'paused'],
    ['a cover, while the recorder may run', [cover], [suspension], 'paused', 'recording'],
    ['a cover, once it has stopped', [cover, '12|closed|2'], [suspension], 'paused', 'paused'],
    [
      'a cover that has ended',
      [cover, '12|closed|2', '20|uncover|other'],
      [suspension],
      'recording',
      'recording',
    ],
    ['a stop under a cover', [cover], ['20|stopped|dialplan|x|1.8|leg'], 'stopped', 'stopped'],
  ])('after %s', (_, facts, steps, target, state) => {
    expect(timeline(facts, steps).status).toMatchObject({ target, state });
  });

  test('counts a pause that a full disk has refused', () => {
    const unsaved = [{ at: 20, wanted: 'paused', source: 'api', actor: 'crm', owner: 'crm' }];
    expect(timeline([], [], unsaved).status).toMatchObject({ target: 'paused', state: 'recording' });
    expect(timeline(['30|closed|2'], [], unsaved).status).toMatchObject({ state: 'paused', owners: ['crm'] });
  });
});

test('each time has its kind, and only those of the call itself spread to other calls', () => {
  const reasons = ['20260101T000000Z-0123456789abcdef', 'routine-5', 'mute-read', 'late'];
  const covers = reasons.flatMap((by, at) => [`${at + 1}|cover|${by}|api|x`, `9|uncover|${by}`]);
  const all = timeline(
    [...covers, '10|held|10', '15|unheld|10|skipped'],
    ['20|paused|dtmf|x|1.8|leg', '30|stopped|api|x||app'],
  );
  expect(all.spans.map(({ kind }) => kind)).toEqual([
    'call',
    'routine',
    'mute',
    'late',
    'hold',
    'pause',
    'stop',
  ]);
  expect(confidentialTimesOf(all).map(({ from }) => from)).toEqual([3, 4, 20, 30]);
});

describe('the pauses that are shown', () => {
  test('leave out rollovers and repeats', () => {
    const steps = [
      '10|recording|rollover||1.8|app',
      '20|paused|dtmf|PJSIP%2Fagent-00000002|1.8|leg',
      '25|paused|dtmf|PJSIP%2Fother-00000003|1.8|leg',
      '50|recording|api|admin|1.8|app',
    ];
    expect(pausesOf(timeline([], steps))).toEqual([
      {
        step: 3,
        from: 20,
        to: 50,
        source: 'dtmf',
        actor: 'agent',
        lockedBy: null,
        isLocked: false,
        resumedBy: { source: 'api', actor: 'admin' },
      },
    ]);
  });

  test("have the app's once the recorder was seen to stop, counted from the request", () => {
    expect(pausesOf(timeline([], ['20|paused|api|admin||app']))).toEqual([]);
    expect(pausesOf(timeline(['70|closed|2'], ['20|paused|api|admin||app']))).toMatchObject([
      { from: 20, to: Infinity },
    ]);
  });

  test("are one where a cover overlaps the call's own", () => {
    const covers = [
      '10|cover|other|api|crm',
      '30|uncover|other',
      '80|cover|other|api|crm',
      '90|uncover|other',
    ];
    const steps = ['20|paused|dtmf|PJSIP%2Fagent-00000002|1.8|leg', '50|recording|api|admin|1.8|app'];
    expect(pausesOf(timeline(covers, steps))).toMatchObject([
      { from: 10, to: 50, actor: 'crm', resumedBy: { actor: 'admin' } },
      { from: 80, to: 90, actor: 'crm', resumedBy: { actor: 'crm' } },
    ]);
  });

  test('agree with the status, and with the time that is left out', () => {
    const change = fc.constantFrom(
      'paused|dtmf|x|1.8|leg',
      'recording|api|x|1.8|app',
      'cover|other|api|x',
      'uncover|other',
    );
    fc.assert(
      fc.property(fc.array(change, { maxLength: 12 }), (changes) => {
        const lines = changes.map((line, index) => `${index + 1}|${line}`);
        const result = timeline(
          lines.filter((line) => line.includes('cover')),
          lines.filter((line) => !line.includes('cover')),
        );
        const shown = pausesOf(result).map(({ from, to }) => ({ from, to }));
        expect(shown).toEqual(leftOutOf(result));
        expect(result.status.target).toBe(shown.at(-1)?.to === Infinity ? 'paused' : 'recording');
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});
