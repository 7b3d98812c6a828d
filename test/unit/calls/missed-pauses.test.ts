import { describe, expect, test } from '@jest/globals';
import type { CallRecord } from '../../../src/calls/model/record.js';
import { coversOf } from '../../../src/calls/pause/covers.js';
import { PausedCalls, type Traces, missedCovers } from '../../../src/calls/pause/missed-pauses.js';
import { DEBIAN_22, START, record } from './records.js';

const arrival = (at: number, { to = '200', linkedid = `own-${at}`, sipCallId = '' } = {}) =>
  `${at}|call|1.8|PJSIP%2Fcarrier-00000001|inbound|100|Caller|${to}|outside|${DEBIAN_22}|dialled||${linkedid}|${sipCallId}`;

describe('a call that may have heard a pause from 2000 to 6000', () => {
  const pauses = [{ from: 2000, to: 6000, source: 'api', actor: 'crm' }] as const;

  test.each([
    ['is covered from its start', [arrival(3000)], [0, 9000], [[3000, 6000]]],
    ['is covered to its end', [arrival(0)], [0, 4000], [[2000, 4000]]],
    ['is not covered if it came later', [arrival(7000)], [0, 9000], []],
    ['is not covered for the time that was watched', [arrival(0)], [5000, 9000], [[5000, 6000]]],
    [
      'is covered from the join, if the dialplan saw that',
      [arrival(0), '5000|cover|other|api|crm'],
      [0, 9000],
      [[5000, 6000]],
    ],
    [
      'keeps a cover that outlasts the outage',
      [arrival(0), '2000|cover|other|api|crm', '6000|uncover|other'],
      [0, 4000],
      [[2000, 6000]],
    ],
  ])('%s', (_, facts, [from, to], expected) => {
    const listener = record(facts, [START]);
    const after = {
      ...listener,
      facts: [...listener.facts, ...missedCovers(listener, 'other', pauses, { from, to }).facts],
    };
    expect(coversOf(after).map((cover) => [cover.from, cover.to])).toEqual(expected);
    expect(missedCovers(after, 'other', pauses, { from, to }).facts).toEqual([]);
  });
});

describe('two calls are related', () => {
  const areRelated = (first: string[], second: string[], linkedid?: string) => {
    const [one, other] = [first, second].map((facts, id) => ({
      ...record(facts, [START, '9000|paused|api|crm|1.8|leg']),
      id: String(id),
    }));
    const paused = new PausedCalls();
    paused.add(one, { linkedid });
    paused.add(other);
    return [paused.relatedTo(one, { linkedid }).length, paused.relatedTo(other).length];
  };
  const agent = ['10|dial|2|PJSIP%2Fagent-02|inside', '20|answer|2'];
  const dial = (number: string, sipCallId = '') =>
    `5000|dial|3|PJSIP%2Fcarrier-03|third|${number}%40carrier|${sipCallId}`;
  const transfer = [arrival(0, { to: '02079460000' }), ...agent, dial('02079460000')];

  test.each([
    [
      'by the linked id of a hangup',
      [arrival(0), '9|hangup|1.8|Up|16||0|||first'],
      [arrival(5, { linkedid: 'first' })],
    ],
    ['by the linked id that a live leg has now', [arrival(0)], [arrival(5, { linkedid: 'first' })], 'first'],
    ['by a Call-ID', [arrival(0), dial('1', 'abc')], [arrival(5100, { sipCallId: 'abc' })]],
    ['by a number in another spelling, and a moment', transfer, [arrival(5900, { to: '%2B442079460000' })]],
    ["by a number's last digits", transfer, [arrival(5900, { to: '0000' })]],
  ])('%s', (...[, first, second, linkedid]) => expect(areRelated(first, second, linkedid)).toEqual([1, 1]));

  test.each([
    ['another number', transfer, [arrival(5900, { to: '02079470000' })]],
    ['a call that came before the dial', transfer, [arrival(4000, { to: '02079460000' })]],
    [
      'a call that came after the answer',
      [...transfer, '6000|answer|3'],
      [arrival(7000, { to: '02079460000' })],
    ],
    [
      'a call that was only passed on',
      [transfer[0], dial('02079460000')],
      [arrival(5900, { to: '02079460000' })],
    ],
  ])('but not for %s', (_, first, second) => expect(areRelated(first, second)).toEqual([0, 0]));
});

describe('whether a call may have overheard a pause that began at 9000', () => {
  const leftAt = (at: number) => [`${at}|hangup|1.8|Up|16||0|||||0|1||HANGUP`];
  const [IN, LEFT] = [{ conference: 'in' }, { conference: 'left' }] as const;
  /** A call is either its last facts, or what its live leg shows. */
  type Known = string[] | Traces;

  test.each<[string, Known, Known, boolean]>([
    ['both hung up in a conference', leftAt(9500), leftAt(9900), true],
    ['it hung up in a conference, and the paused call is in one', leftAt(9500), IN, true],
    ['it is in a conference, and the paused call has left one', IN, LEFT, true],
    ['it is a spy, and the paused call has ended', { isSpy: true }, ['9900|hangup|1.8|Up|16||0'], true],
    ['it hung up before the pause', leftAt(8000), leftAt(9900), false],
    ['both are still in their first conference', IN, IN, false],
    ['only it was in a conference', leftAt(9500), {}, false],
    ['only the paused call was in a conference', {}, leftAt(9900), false],
    ['the paused call is the spy', {}, { isSpy: true }, false],
  ])('%s', (_, listener, source, expected) => {
    const call = (id: number, known: Known, steps: string[]): [CallRecord, Traces] => [
      { ...record([arrival(id), ...(Array.isArray(known) ? known : [])], steps), id: String(id) },
      Array.isArray(known) ? {} : known,
    ];
    const paused = new PausedCalls();
    paused.add(...call(1, source, [START, '9000|paused|api|crm|1.8|leg']));
    expect(paused.relatedTo(...call(2, listener, [START]))).toHaveLength(Number(expected));
  });
});
