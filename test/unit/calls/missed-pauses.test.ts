import { expect, test } from '@jest/globals';
import { missedPauses } from '../../../src/calls/pause/missed-pauses.js';
import { coversOf } from '../../../src/calls/pause/timeline.js';
import { DEBIAN_22, INBOUND, START, record } from './records.js';

const startOf = (at: number, linkedid: string) =>
  `${INBOUND.replace('0|', `${at}|`)}|outside|${DEBIAN_22}|dialled||${linkedid}`;
const endOf = (at: number, linkedid: string) => `${at}|hangup|1.8|Up|16||0|||${linkedid}`;

const paused = {
  ...record(
    [startOf(0, 'first'), endOf(9000, 'first')],
    [START, '2000|paused|api|crm|1.8|leg', '6000|recording|api|crm|1.8|leg'],
  ),
  id: 'paused',
};

function coversAfter(...facts: string[]) {
  const listener = record(facts, [START]);
  const after = { ...listener, facts: [...listener.facts, ...missedPauses([paused, listener]).get('id')] };
  expect([...missedPauses([paused, after]).values()].flat()).toEqual([]);
  return coversOf(after).map(({ from, to }) => [from, to]);
}

test('a call that ended with the linked id of a paused one is covered for as long as the two overlapped', () => {
  expect(coversAfter(startOf(3000, 'own'), endOf(9000, 'first'))).toEqual([[3000, 6000]]);
  expect(coversAfter(startOf(0, 'first'), endOf(4000, 'first'))).toEqual([[2000, 4000]]);
});

test('but not if it was never joined, came later, was watched, or the dialplan saw the join', () => {
  expect(coversAfter(startOf(0, 'own'), endOf(9000, 'own'))).toEqual([]);
  expect(coversAfter(startOf(9500, 'first'), endOf(12_000, 'first'))).toEqual([]);
  expect(coversAfter(startOf(0, 'own'), endOf(9000, 'first'), '0|watched|1.8')).toEqual([]);
  expect(coversAfter(startOf(0, 'own'), endOf(9000, 'first'), '5000|cover|paused|api|crm')).toEqual([
    [5000, Infinity],
  ]);
});
