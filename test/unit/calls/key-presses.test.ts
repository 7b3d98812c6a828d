import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { pino } from 'pino';
import { actOnPress } from '../../../src/calls/live/key-presses.js';
import { LiveCall } from '../../../src/calls/live/live-call.js';
import { pausesOf } from '../../../src/calls/pause/timeline.js';
import { Spool } from '../../../src/spool/spool.js';
import { tempFolders } from '../../store/fixtures.js';
import { AGENT, ID } from './simulated-pbx.js';

const folder = tempFolders();

test("a key that is seen while the hook's step is half written makes one pause", async () => {
  const [spool, at] = [new Spool(folder()), Date.now() - 50];
  const step = (number: number) => join(spool.dir, `${ID}.${number}.step`);
  writeFileSync(step(1), `<1|${at - 1000}|recording|start||customer|leg>\n`);
  writeFileSync(step(2), '');
  // A file's time comes from a coarse clock, and may be before the time in its line.
  utimesSync(step(2), (at + 1) / 1000, (at + 1) / 1000);
  const call = new LiveCall(ID, spool, pino({ enabled: false }), () => undefined);

  const session = { call, recorder: { pauseOrStop: async () => undefined } } as never;
  await actOnPress(
    session,
    'pause',
    { channel: AGENT, at, durationMs: 100 },
    { sleep: async () => undefined },
  );
  writeFileSync(step(2), `<1|${at + 4}|paused|dtmf|agent|customer|leg>\n`);
  call.steps();

  expect(pausesOf(call.timeline)).toMatchObject([{ from: at, to: Infinity }]);
});
