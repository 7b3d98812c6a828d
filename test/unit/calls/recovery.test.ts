import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { interruptedCalls } from '../../../src/calls/live/recovery.js';
import { silentLog } from '../../../src/cli/log.js';
import { Spool } from '../../../src/spool/spool.js';
import { tempFolders } from '../../store/fixtures.js';
import { START, SpooledCall } from '../../store/spooled-call.js';

const folder = tempFolders();
const ROLLOVER = {
  at: START,
  state: 'recording',
  source: 'rollover',
  actor: '',
  leg: 'outside',
  writer: 'app',
};
const PAUSE = { ...ROLLOVER, state: 'paused', source: 'api', leg: '' };

const nothing = () => undefined;
const start = ({ spool, id }: SpooledCall) => mkdirSync(join(spool.dir, `${id}.2`));
const close = ({ spool, id }: SpooledCall) => spool.append(id, { kind: 'closed', step: 2, at: START });
const hangUp = (call: SpooledCall) => call.hangUp();

test.each([
  ['a rollover with no recorder', true, ROLLOVER, nothing],
  ['a rollover whose recorder started', false, ROLLOVER, start],
  ['a rollover on a call that has ended', false, ROLLOVER, hangUp],
  ['a pause that may still have a recorder', true, PAUSE, nothing],
  ['a confirmed pause', false, PAUSE, close],
  ['a cover that may still have a recorder', true, { ...ROLLOVER, source: 'suspension', leg: '' }, nothing],
  ['a resume that was never confirmed', false, { ...ROLLOVER, source: 'api' }, nothing],
  ["the dialplan's own pause", false, { ...PAUSE, writer: 'leg' }, nothing],
])('whether %s is left to finish: %s', (_name, isInterrupted, step, then) => {
  const call = new SpooledCall(new Spool(folder())).talk(100);
  call.spool.claim(call.id, 2, step);
  then(call);
  const before = readdirSync(call.spool.dir);

  expect(interruptedCalls(call.spool, silentLog()).map(({ id }) => id)).toEqual(
    isInterrupted ? [call.id] : [],
  );
  expect(readdirSync(call.spool.dir)).toEqual(before);
});
