import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Topology } from '../../../src/calls/live/topology.js';

const NAMES = [
  'PJSIP/a',
  'PJSIP/b',
  'PJSIP/c',
  'PJSIP/d',
  'Local/x;1',
  'Local/x;2',
  'Local/y;1',
  'Local/y;2',
];

function join(topology: Topology, kind, id: string, ...names: string[]) {
  for (const name of names) topology.enter({ id: name, name }, { id, kind });
}

test('sound passes through bridges of any size and Local channels, but not between parked calls', () => {
  const topology = new Topology();
  join(topology, 'conference', 'room', 'PJSIP/a', 'PJSIP/b', 'Local/x;1');
  join(topology, 'call', 'call', 'Local/x;2', 'Local/y;1');
  join(topology, 'holding', 'lot', 'PJSIP/c', 'PJSIP/d');
  expect([...topology.heardBy('PJSIP/a')].sort()).toEqual(
    NAMES.filter((name) => !/\/[cd]/.test(name)).sort(),
  );
  expect([...topology.heardBy('PJSIP/c')]).toEqual(['PJSIP/c']);
});

test('a spy hears and is not heard, and one whose target is unknown may hear anyone', () => {
  const topology = new Topology();
  join(topology, 'call', 'call', 'PJSIP/a', 'PJSIP/b');
  topology.startSpying('PJSIP/c', 'PJSIP/b');
  topology.startSpying('PJSIP/d', undefined);
  expect(topology.heardBy('PJSIP/c')).toContain('PJSIP/a');
  expect(topology.heardBy('PJSIP/a')).not.toContain('PJSIP/c');
  expect(topology.heardBy('PJSIP/d')).toBeUndefined();
});

test('the listeners of a channel are exactly those that hear it', () => {
  const name = fc.constantFrom(...NAMES);
  const move = fc.tuple(fc.constantFrom('enter', 'leave', 'spy', 'replace'), name, name, fc.nat(2));
  fc.assert(
    fc.property(fc.array(move, { maxLength: 20 }), (moves) => {
      const topology = new Topology();
      for (const [kind, one, other, bridge] of moves) {
        if (kind === 'enter') join(topology, ['call', 'conference', 'holding'][bridge], String(bridge), one);
        if (kind === 'leave') topology.leave(one);
        if (kind === 'spy') topology.startSpying(one, bridge ? other : undefined);
        if (kind === 'replace') topology.replace(one, other);
      }
      for (const speaker of NAMES) {
        const listeners = NAMES.filter((each) => topology.heardBy(each)?.has(speaker) ?? true);
        expect([...topology.listenersOf(speaker)].sort()).toEqual(listeners.sort());
      }
    }),
    { seed: 1 },
  );
});
