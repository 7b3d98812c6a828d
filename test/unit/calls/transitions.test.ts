import { describe, expect, test } from '@jest/globals';
import { hasPaused, lateStep, transition } from '../../../src/calls/pause/transitions.js';
import { describeStep, MOVES, TRANSITIONS } from './transition-table.js';

test.each(TRANSITIONS)('%j leaves a call %s', (moves, expected) => {
  const steps = [{ state: 'recording', source: 'start' }];
  let routine;
  for (const move of moves) {
    if (move === 'pause routine') routine = 'routine-1';
    const owner = move.endsWith('routine') ? routine : MOVES[move].owner;
    const isRelease =
      move === 'resume routine' ? !!routine : move === 'API resume' && hasPaused(steps, owner);
    const request = { ...MOVES[move], at: steps.length, actor: 'test', owner, isRelease };
    const next = transition(steps, request);
    if (next) steps.push({ at: request.at, source: request.source, ...next });
    if (move === 'resume routine') routine = undefined;
  }
  expect(describeStep(steps.at(-1))).toBe(expected);
});

describe('a resume that was sent at 10, and is handled later', () => {
  const own = { at: 5, state: 'paused', source: 'api', actor: 'crm', owners: ['crm'] };
  const resume = { at: 99, sentAt: 10, wanted: 'recording', source: 'api', actor: 'crm', owner: 'crm' };

  test.each([
    ['ends an older pause', [own], { state: 'recording' }],
    ["leaves its sender's newer pause", [own, { ...own, at: 20 }], undefined],
    [
      "leaves another's newer pause",
      [{ at: 20, state: 'paused', source: 'dtmf', owners: ['keys'] }],
      undefined,
    ],
    [
      'ends only its own part of a pause that another has joined',
      [own, { at: 20, state: 'paused', source: 'dtmf', owners: ['crm', 'keys'] }],
      { state: 'paused', owners: ['keys'], isRelease: true },
    ],
  ])('%s', (_, steps, change) => expect(transition(steps, resume)).toEqual(change));
});

describe('pauses that one token has named', () => {
  const paused = (at, ...owners) => ({ at, state: 'paused', source: 'api', actor: 'crm', owners });
  const resume = { at: 99, sentAt: 10, wanted: 'recording', source: 'api', actor: 'crm', isRelease: true };
  const first = paused(5, 'crm-a-lock');

  test.each([
    [
      'each ends by itself, though the next overtakes its resume',
      'crm-a',
      [first, paused(20, 'crm-a-lock', 'crm-b')],
      ['crm-b'],
    ],
    [
      'one that is asked for again outlasts the older resume',
      'crm-a',
      [first, paused(20, 'crm-a-lock')],
      undefined,
    ],
    ["a name that holds no pause ends nobody else's", 'crm-b', [first], undefined],
    ['a resume with no name ends them all', 'crm', [paused(5, 'crm-a-lock', 'keys', 'crm-b')], ['keys']],
    ['but not one that is newer than it', 'crm', [first, paused(20, 'crm-a-lock', 'crm-b')], undefined],
  ])('%s', (_, owner, steps, owners) =>
    expect(transition(steps, { ...resume, owner })).toEqual(
      owners && { state: 'paused', owners, isRelease: true },
    ),
  );
});

test('however many pause a call, its step stays within what the dialplan reads, and keeps a lock', () => {
  let step = { state: 'recording' };
  for (let client = 0; client < 100; client++)
    step = transition([step], {
      wanted: 'paused',
      source: 'api',
      owner: `api-${1e11 + client}-abcdef`,
      locks: client === 50,
    });
  expect(step.owners.join('.').length).toBeLessThan(700);
  expect(step.locked).toBe(true);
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
    [
      'a lock does not yield to a later resume key',
      [step(3000, 'recording')],
      { ...pause, locks: true },
      'paused',
    ],
    [
      'nothing is written twice',
      [step(1000, 'paused', { source: 'dialplan', actor: 'ivr' })],
      pause,
      undefined,
    ],
  ])('%s', (_, steps, request, state) => expect(lateStep(steps, request)?.state).toBe(state));
});
