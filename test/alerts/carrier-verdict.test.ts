import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { type CarrierAttempt, failureIn } from '../../src/alerts/carrier-verdict.js';

const ENDINGS: Record<string, Partial<CarrierAttempt>> = {
  '.': { sipCode: 200, outcome: 'answered' },
  b: { sipCode: 486, outcome: 'busy' },
  c: { sipCode: 487, outcome: 'cancelled' },
  U: { cause: 'unreachable' },
  X: { sipCode: 503 },
  N: { sipCode: 404, outcome: 'rejected' },
  R: { sipCode: 404, outcome: 'rejected', number: 'the same' },
};

/** A letter is an attempt, a second after the last. A space is an hour in which nobody dials. */
function fails(history: string): boolean {
  let at = 0;
  const attempts = [...history].flatMap((letter): CarrierAttempt[] => {
    at += letter === ' ' ? 3_600_000 : 1000;
    const usual = { at, number: `${at}`, sipCode: null, outcome: 'failed', cause: null } as const;
    return letter === ' ' ? [] : [{ ...usual, ...ENDINGS[letter] }];
  });
  return failureIn(attempts) !== undefined;
}

test.each([
  ['is unreachable once, after a good day', '.......... U', true],
  ['is unreachable once among good calls', '.....U', false],
  ['refuses twice', 'XX', false],
  ['refuses three times', 'XXX', true],
  ['refuses one call an hour', '..... X X X', true],
  ['dies in a busy hour', '.'.repeat(150) + 'U'.repeat(11), true],
  ['loses one call in ten', '.........X'.repeat(20), false],
  ['lost a few calls in the day, and one at night', '.........X'.repeat(4) + '. X', false],
  ['loses every other call', '.X'.repeat(10) + '.', true],
  ['lost every other call, and loses one at night', '.X'.repeat(10) + '. X', true],
  ['is dead, and the next calls are cancelled', 'U c c', true],
  ['was unreachable once, and then gets a busy tone through', 'Ub', false],
  ['has four good calls after an outage', 'U'.repeat(40) + '....', true],
  ['has five', 'U'.repeat(40) + '.....', false],
  ['has five, and then one refusal', 'U'.repeat(40) + '.....X', false],
  ['has one good call the next morning', 'U'.repeat(40) + ' .', false],
  ['is given the same wrong number again and again', 'RRRRR', false],
  ['knows none of the numbers', 'NNN', true],
])('a carrier that %s', (_name, history, expected) => expect(fails(history)).toBe(expected));

test('only a lost attempt raises the alert, and only one that gets through clears it', () => {
  const histories = fc.string({ unit: fc.constantFrom(...'.bcUXNR '), maxLength: 120, size: 'max' });
  fc.assert(
    fc.property(histories, (history) => {
      for (const next of fails(history) ? ['U', ' X', ' c', ' R'] : ['.', ' b', ' c'])
        expect(fails(history + next)).toBe(fails(history));
      expect(fails(`${history}.....`)).toBe(false);
    }),
    { seed: 26 },
  );
});
