import { describe, expect, test } from '@jest/globals';
import { lateStep, transition } from '../../../src/calls/pause/transitions.js';
import { describeStep, MOVES, TRANSITIONS } from './transition-table.js';

test.each(TRANSITIONS)('%j leaves a call %s', (moves, expected) => {
  const steps = [{ state: 'recording', source: 'start' }];
  let isInBracket = false;
  for (const move of moves) {
    const request = {
      ...MOVES[move],
      actor: 'test',
      endsPauseAround: move === 'resume routine' && isInBracket,
    };
    const next = transition(steps, request);
    if (next) steps.push({ ...request, ...next });
    if (move.endsWith('routine')) isInBracket = move === 'pause routine';
  }
  expect(describeStep(steps.at(-1))).toBe(expected);
});

describe('a request that could not be written at the time', () => {
  const step = (at, state, more = {}) => ({ at, state, source: 'dtmf', actor: 'agent', ...more });
  const empty = (at) => step(at, 'paused', { unreadable: true });
  const start = { at: 1000, wanted: 'recording', source: 'start', actor: '' };
  const pause = { at: 1000, wanted: 'paused', source: 'dialplan', actor: 'ivr' };

  test.each([
    ['a start follows its own empty file', [empty(1001)], start, 'recording'],
    ['a start does not end an earlier pause', [step(5, 'paused'), empty(1001)], start, undefined],
    ['a start yields to a later pause that failed too', [empty(1001), empty(3000)], start, undefined],
    ['a pause is written after later failures', [empty(1001), empty(3000)], pause, 'paused'],
    ['a pause yields to a later resume', [empty(1001), step(3000, 'recording')], pause, undefined],
    ['nothing is written twice', [step(1000, 'paused', { source: 'dialplan' })], pause, undefined],
  ])('%s', (_, steps, request, state) => expect(lateStep(steps, request)?.state).toBe(state));
});
