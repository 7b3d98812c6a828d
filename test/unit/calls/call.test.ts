import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { describeCall } from '../../../src/calls/call.js';
import { endpointOf } from '../../../src/calls/model/channels.js';
import { isSettled } from '../../../src/calls/model/legs.js';
import { DEBIAN_22, INBOUND, OUTBOUND, record, START } from './records.js';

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
  });

  test('ends with its customer, unless the journal names no build', () => {
    const rest = ['1|dial|1.9|PJSIP%2Fcarrier-00000002|outside', '9|hangup|1.9|Up|16||0||'];
    expect(describeCall(record([`${OUTBOUND}|inside|${DEBIAN_22}|dialled|`, ...rest])).state).toBe('ended');
    expect(describeCall(record([OUTBOUND, ...rest])).state).toBe('live');
  });

  test.each([
    ['02079460000', 'dialled', '', '%2B442079460000%40carrier', '02079460000'],
    ['800', 'dialled', '', '5551234%40carrier', '5551234'],
    ['200', 'dialled', '', '201%40carrier', '200'],
    ['5550001', 'extension', '', 'carrier%2Fsip%1F5550002%40host', '5550002'],
    ['5550001', 'extension', '', 'g0%2F5550002', '5550002'],
    ['5550001', 'extension', '', 'carrier', '5550001'],
    ['77', 'argument', '', '5551234%40carrier', '77'],
    ['in', 'dialled', '%3Csip%1F%2B15551234%3Bnpdi%40host%1F5060%3E', '', '+15551234'],
    ['in', 'dialled', 'Local%2F5551234%40out-00000001%3B1', '', '5551234'],
  ])('to %s (%s), originated to "%s" and dialling "%s", is to %s', (to, source, address, dialled, number) => {
    const facts = [
      `0|call|1.8|c|outbound|100||${to}|inside|${DEBIAN_22}|${source}|${address}`,
      `1|dial|1.9|PJSIP%2Fcarrier-00000002|outside|${dialled}`,
    ];
    expect(describeCall(record(facts)).to.number).toBe(number);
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

test.each([
  ['is not seen to end', ['9|lost|2'], true, null],
  ['is seen to end', ['9|lost|2|seen'], false, null],
  [
    'has its response told by the dialler',
    ['9|response|PJSIP%2Fc-01|SIP%20486%20Busy', '9|lost|2'],
    false,
    486,
  ],
])('a leg with no hangup line that %s', (_, facts, interrupted, sipCode) => {
  expect(describeCall(record([OUTBOUND, '1|dial|2|PJSIP%2Fc-01|outside', ...facts]))).toMatchObject({
    attempts: [{ sipCode }],
    recording: { interrupted },
  });
});

test.each([
  ['PJSIP/my-carrier-0000002a', 'my-carrier'],
  ['SIP/101-0000002a', '101'],
  ['IAX2/branch-4711', 'branch'],
  ['DAHDI/4-1', '4'],
  ['DAHDI/i1/5551234-2a', 'i1'],
  ['Local/101@agents-0000002a;1', '101@agents'],
])('the endpoint of %s is %s', (channel, endpoint) => expect(endpointOf(channel)).toBe(endpoint));
