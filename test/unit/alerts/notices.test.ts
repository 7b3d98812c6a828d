import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import type { Alert, Round } from '../../../src/alerts/alert.js';
import { toChat } from '../../../src/alerts/delivery/messages.js';
import {
  CLEAR_AFTER_MS,
  FORGET_AFTER_MS,
  type Notice,
  type Tracked,
  advance,
  enqueue,
  postpone,
} from '../../../src/alerts/delivery/notices.js';
import { DAY_MS, HOUR_MS } from '../../../src/lib/time.js';

const SEEDED = { seed: 26, numRuns: 300 };
const CARRIERS = ['a', 'b'];
const alertOf = (subject: string): Alert => ({
  condition: 'carrier_failing',
  subject,
  title: 'T',
  detail: 'D.',
});
const roundOf = (subjects: string[], isUnknown = false): Round => ({
  firing: subjects.map(alertOf),
  unknown: isUnknown ? ['carrier_failing'] : [],
});
const isRaised = ({ clearedAt }: Notice) => clearedAt === null;

class Run {
  tracked: Tracked[] = [];
  told: Notice[] = [];
  now = 0;

  after(ms: number, round: Round): Notice[] {
    const { tracked, notices } = advance(this.tracked, round, (this.now += ms));
    this.tracked = tracked;
    this.told.push(...notices);
    return notices;
  }
}

const steps = fc.array(
  fc.record({
    ms: fc.constantFrom(1000, 11_000, 700_000, HOUR_MS + 1, FORGET_AFTER_MS),
    firing: fc.subarray(CARRIERS),
    isUnknown: fc.boolean(),
    channel: fc.constantFrom('works', 'fails', 'hangs'),
  }),
  { maxLength: 80, size: 'max' },
);

test('what fires is raised at once, raises and clears alternate, and an unchecked condition never clears', () => {
  fc.assert(
    fc.property(steps, (all) => {
      const run = new Run();
      const raised = new Set<string>();
      for (const { ms, firing, isUnknown } of all) {
        for (const notice of run.after(ms, roundOf(firing, isUnknown))) {
          expect(raised.has(notice.subject)).toBe(!isRaised(notice));
          expect(isUnknown && !isRaised(notice)).toBe(false);
          raised[isRaised(notice) ? 'add' : 'delete'](notice.subject);
        }
        expect(firing.filter((subject) => !raised.has(subject))).toEqual([]);
      }
    }),
    SEEDED,
  );
});

test('through any outages of a channel, little waits and its last message is true in the end', () => {
  fc.assert(
    fc.property(steps, fc.subarray(CARRIERS), (all, atLast) => {
      const run = new Run();
      let waiting: Notice[] = [];
      const heard: Notice[] = [];
      for (const { ms, firing, isUnknown, channel } of all) {
        // It is on its way while the round is heard.
        const [first] = waiting;
        waiting = run.after(ms, roundOf(firing, isUnknown)).reduce(enqueue, waiting);
        expect(waiting.length).toBeLessThanOrEqual(2 * CARRIERS.length);
        if (first && channel === 'fails') waiting = postpone(waiting, first);
        if (first && channel === 'works') {
          heard.push(first);
          waiting = waiting.filter((each) => each !== first);
        }
      }
      for (const ms of [1, HOUR_MS]) waiting = run.after(ms, roundOf(atLast)).reduce(enqueue, waiting);
      const last = new Map([...heard, ...waiting].map((notice) => [notice.subject, notice]));
      expect(CARRIERS.filter((each) => last.has(each) && isRaised(last.get(each)))).toEqual(atLast);
    }),
    SEEDED,
  );
});

test('however it flaps, an alert sends at most six messages and then two an hour', () => {
  fc.assert(
    fc.property(
      fc.array(fc.integer({ min: 1000, max: 2 * HOUR_MS }), { maxLength: 200, size: 'max' }),
      (gaps) => {
        const run = new Run();
        for (const gap of gaps) {
          run.after(1, roundOf(['a']));
          run.after(1, roundOf([]));
          run.after(gap, roundOf([]));
          expect(run.told.length).toBeLessThanOrEqual(6 + 2 * Math.floor(run.now / HOUR_MS));
        }
      },
    ),
    { ...SEEDED, numRuns: 50 },
  );
});

test('a day of flapping by the minute sends four messages, and a calm makes it quick to clear again', () => {
  const run = new Run();
  while (run.now < DAY_MS) run.after(5000, roundOf(run.now % 120_000 < 60_000 ? ['a'] : []));
  run.after(CLEAR_AFTER_MS[1], roundOf([]));
  expect(run.told.map(isRaised)).toEqual([true, false, true, false]);
  run.after(FORGET_AFTER_MS, roundOf([]));
  expect(run.tracked).toEqual([]);
});

test('a clock that is set back does not keep an alert raised', () => {
  const run = new Run();
  run.after(DAY_MS, roundOf(['a']));
  run.after(1, roundOf([]));
  run.after(-DAY_MS, roundOf([]));
  expect(run.after(CLEAR_AFTER_MS[0], roundOf([])).map(isRaised)).toEqual([false]);
});

const chatText = (title: string) =>
  toChat({ ...alertOf('a'), title, raisedAt: 0, clearedAt: null }, { pbx: 'pbx', dashboardUrl: null }).text;

test('in chat, plain words stay as they are, and others become code', () => {
  expect(chatText('Carrier sip_trunk_1 (50.5%) is failing, as is <!channel>')).toBe(
    'Alert on pbx: Carrier `sip_trunk_1` (50.5%) is failing, as is `‹!channel›`. D. Raised at 1970-01-01 00:00:00 UTC.',
  );
});

test('no name makes a mention, a link or markup in chat', () => {
  const piece = fc.constantFrom(
    ...'@all <users/all> [a](b) *b* _i_ ~s~ ` ``` & a.com :x: # \\ | . x'.split(' '),
    ' ',
    '\n',
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const text = chatText(`Carrier ${pieces.join('')} fails`);
      expect(text).not.toMatch(/[<>@&\n]|``/);
      expect(text.replace(/`[^` ]+`/g, '')).not.toMatch(/[`*_~[#\\|]|[.:][a-z]/);
    }),
    SEEDED,
  );
});
