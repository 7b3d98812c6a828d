import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { paddingIn } from '../../../src/spool/padding.js';
import { Spool } from '../../../src/spool/spool.js';
import { tempFolders } from '../../store/fixtures.js';
import { ID } from '../calls/simulated-pbx.js';

const folder = tempFolders();

test('padding is the short runs of zeros, wherever the part begins, and however the file is read', () => {
  const samples = new Int16Array(8 * 20_000).fill(7);
  // The third lies across two blocks, and the fourth has blurred ends.
  for (const [from, to] of [
    [100, 140],
    [1000, 3000],
    [8180, 8220],
    [9003, 9017],
    [9500, 9502],
  ])
    samples.fill(0, 8 * from, 8 * to);
  const file = join(folder(), 'outside.sln');
  writeFileSync(file, samples);
  expect(paddingIn(file, { from: 0, to: 40_000 })).toEqual([
    { from: 100, to: 140 },
    { from: 8180, to: 8220 },
    { from: 8997, to: 9017 },
  ]);
  expect(paddingIn(file, { from: 2900, to: 8000 })).toEqual([]);
});

test.each([
  ['recording|start||1.8|leg', { state: 'paused', owners: ['unknown'] }],
  ['paused|api|crm||app|locked|.crm-lock|', { state: 'paused', locked: true }],
  ['stopped|api|crm||app', { state: 'stopped' }],
])('after the step %s, steps that a full disk left empty read as %j', (line, expected) => {
  const spool = new Spool(folder());
  writeFileSync(join(spool.dir, `${ID}.1.step`), `<1|1|${line}>\n`);
  for (const number of [2, 3]) spool.claimEmpty(ID, number);
  expect(spool.stepsAfter(ID, 2)).toMatchObject([expected]);
});
