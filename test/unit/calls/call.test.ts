import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { parseFacts, parseStep } from '../../../src/asterisk/journal.js';
import { describeCall } from '../../../src/calls/call.js';
import { isSettled } from '../../../src/calls/legs.js';
import { suspicion } from '../../../src/calls/suspicion.js';
import { timeline } from '../../../src/calls/timeline.js';

const record = (facts: string[], steps: string[] = []) => ({
  id: 'id',
  facts: parseFacts(facts.map((fact) => `<1|${fact}>`).join('\n')),
  steps: steps.map((step) => parseStep(`<1|${step}>`)),
});

const OUTBOUND = '0|call|1.8|PJSIP%2Fagent-00000001|outbound|100|Agent|200';
const INBOUND = '0|call|1.8|PJSIP%2Fcarrier-00000001|inbound|100|Caller|200';
const START = '0|recording|start||1.8|leg';

describe('a call', () => {
  const failover = record([
    OUTBOUND,
    '5|dial|1.9|PJSIP%2Ffirst-carrier-00000002|outside',
    '5|dial|1.10|PJSIP%2Fsecond-0000000a|outside',
    '45|hangup|1.9|Down|34|SIP%20503%20No|0||',
    '305|ring|1.10',
    '900|answer|1.10',
    '5000|hangup|1.8|Up|16||0|4100|',
    '5010|hangup|1.10|Up|16|SIP%20200%20OK|1||',
  ]);

  test('lists its attempts in the order dialled', () => {
    expect(describeCall(failover)).toMatchObject({
      answeredAt: '1970-01-01T00:00:00.900Z',
      endedAt: '1970-01-01T00:00:05.010Z',
      attempts: [
        { endpoint: 'first-carrier', sipCode: 503, sipReason: 'No', q850: 34, pddMs: 40, outcome: 'failed' },
        { endpoint: 'second', sipCode: 200, pddMs: 300, outcome: 'answered' },
      ],
    });
  });

  test('is the same whatever the order of its facts, and however often they come', () => {
    const doubled = [...failover.facts, ...failover.facts];
    const orders = fc.shuffledSubarray(doubled, { minLength: doubled.length });
    fc.assert(
      fc.property(orders, (facts) =>
        expect(describeCall({ ...failover, facts })).toEqual(describeCall(failover)),
      ),
      { seed: 1 },
    );
  });

  test("ends with its outside leg, and is settled only once the agent's has ended too", () => {
    const ended = record([INBOUND, '1|dial|1.9|PJSIP%2Fagent-00000002|inside', '9|hangup|1.8|Up|16||0||']);
    expect([describeCall(ended).state, isSettled(ended)]).toEqual(['ended', false]);
  });

  test('is known by its steps when its first line is torn', () => {
    const torn = record(['9|hangup|1.8|Up|16||0||'], [START]);
    expect(describeCall(torn)).toMatchObject({ state: 'ended', recording: { state: 'merging' } });
    expect(timeline(torn)).toEqual([{ kind: 'segment', step: 1 }]);
  });

  test.each([
    ['Down|19|SIP%20180%20Ringing|0', null, 'no-answer'],
    ['Down|16|SIP%20183%20Progress|1', null, 'cancelled'],
    ['Down|26|SIP%20100%20Trying|0', null, 'cancelled'],
    ['Down|18||0', null, 'failed'],
    ['Down|18|SIP%20408%20Timeout|0', 408, 'no-answer'],
    ['Down|17|SIP%20600%20Busy|0', 600, 'busy'],
    ['Down|21|SIP%20403%20No|0', 403, 'rejected'],
    ['Down|58|SIP%20488%20No|0', 488, 'failed'],
    ['Up|16|SIP%20491%20Request%20Pending|0', 200, 'answered'],
  ])('reads a leg that ended %s as %s, %s', (ending, sipCode, outcome) => {
    const { attempts } = describeCall(
      record([OUTBOUND, '1|dial|2|PJSIP%2Fc-01|outside', `9|hangup|2|${ending}||`]),
    );
    expect(attempts).toMatchObject([{ sipCode, outcome }]);
  });
});

describe('pauses', () => {
  test('leave out cuts and repeats', () => {
    const steps = [
      START,
      '10|recording|cut||1.8|app',
      '20|paused|dtmf|PJSIP%2Fagent-00000002|1.8|leg',
      '25|paused|dtmf|PJSIP%2Fother-00000003|1.8|leg',
      '50|recording|api|admin|1.8|app',
    ];
    expect(timeline(record([INBOUND], steps))).toEqual([
      { kind: 'segment', step: 1 },
      { kind: 'segment', step: 2 },
      {
        kind: 'pause',
        step: 3,
        startedAt: 20,
        endedAt: 50,
        durationMs: 30,
        source: 'dtmf',
        actor: 'agent',
        lockedBy: null,
        resumedBy: { source: 'api', actor: 'admin' },
      },
      { kind: 'segment', step: 5 },
    ]);
  });

  test("count from when the recorder was seen to stop, if they are the app's", () => {
    const steps = [START, '20|paused|api|admin||app'];
    expect(describeCall(record([INBOUND], steps)).recording).toMatchObject({
      state: 'recording',
      pauses: [],
    });
    expect(timeline(record([INBOUND, '70|closed|2'], steps))[1]).toMatchObject({
      startedAt: 70,
      endedAt: null,
    });
  });
});

describe('suspicion', () => {
  const heard = { digitalSilenceMs: 0, longestDigitalSilenceMs: 0 };
  const silent = { digitalSilenceMs: 6000, longestDigitalSilenceMs: 6000 };
  const sent = (packets: number, steps = [START]) =>
    record([INBOUND, `20000|hangup|1.8|Up|16||0||rxcount%3D500%3Btxcount%3D${packets}`], steps);
  const pieces = [{ durationMs: 10_000, left: heard, right: silent }];

  test('falls on silence where RTP flowed', () => {
    expect(suspicion(sent(500), pieces)).toBe('the inside party sent RTP, but 6 s of it is digital silence');
  });

  test('does not fall on a side that sent nothing, or that sent it during a pause', () => {
    expect(suspicion(sent(200), pieces)).toBeNull();
    expect(suspicion(sent(700, [START, '10000|paused|dtmf|x|1.8|leg']), pieces)).toBeNull();
  });

  test('falls on a conversation that no leg recorded', () => {
    expect(suspicion(record([OUTBOUND, '9000|hangup|1.8|Up|16||0|8000|']), [])).toMatch(/callreel-leg/);
  });
});
