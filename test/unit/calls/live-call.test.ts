import { expect, test } from '@jest/globals';
import { pino } from 'pino';
import { LiveCall } from '../../../src/calls/live/live-call.js';
import { parseFacts } from '../../../src/spool/journal.js';
import { Spool } from '../../../src/spool/spool.js';
import { tempFolders } from '../../store/fixtures.js';
import { INBOUND } from './records.js';
import { ID } from './simulated-pbx.js';

const folder = tempFolders();

test("a late event brings in the lines before its own, but does not end the call ahead of the customer's event", () => {
  const spool = new Spool(folder());
  const lines = [
    INBOUND,
    '1|dial|1.9|PJSIP%2Fagent-00000002|inside',
    '8|hangup|1.9|Up|16',
    '9|hangup|1.8|Up|16',
  ].map((fields) => `<1|${fields}>`);
  for (const line of lines) spool.append(ID, line);
  const call = new LiveCall(ID, spool, pino({ enabled: false }), () => undefined);
  const learn = (line: string) => call.learn(parseFacts(line)[0], line);

  learn(lines[0]);
  call.saveMissing();
  learn(lines[2]);
  expect(call.legs.map(({ endedAt }) => endedAt)).toEqual([null, 8]);

  learn(lines[3]);
  expect(call.hasEnded).toBe(true);
  expect(spool.facts(ID)).toHaveLength(lines.length);
});
