import { describe, expect, test } from '@jest/globals';
import { suspicion } from '../../../src/calls/audio-loss/suspicion.js';
import { DEBIAN_22, INBOUND, OUTBOUND, record, START } from './records.js';

const WATCHED = '0|watched|1.8';

/** A call of 10 s, on which each side sent this many packets. */
const call = ({ version = DEBIAN_22, sent = 500, facts = [], steps = [] } = {}) =>
  record(
    [
      `${INBOUND}|outside|${version}|dialled|`,
      '0|answer|1.8',
      `10000|hangup|1.8|Up|16||0||rxcount%3D${sent}%3Btxcount%3D${sent}`,
      ...facts,
    ],
    [START, ...steps],
  );

const levels = (...runs: number[][]) => ({
  digitalSilenceMs: runs.reduce((sum, [from, to]) => sum + to - from, 0),
  silences: runs.map(([fromMs, toMs]) => ({ fromMs, toMs })),
});

/** With these runs of zeros on the inside. */
const clip = (step: number, from: number, to: number, ...zeros: number[][]) => ({
  step,
  time: { from, to },
  durationMs: to - from,
  left: levels(),
  right: levels(...zeros),
});

describe('missing time', () => {
  test('is not found in a whole call, nor in pauses and short gaps between segments', () => {
    expect(suspicion(call(), [clip(1, 0, 10_000)])).toBeNull();
    const steps = ['2000|paused|dtmf|x|1.8|leg', '7000|recording|dtmf|x|1.8|leg'];
    expect(suspicion(call({ steps }), [clip(1, 0, 2000), clip(3, 7250, 10_000)])).toBeNull();
  });

  test('may be there if Asterisk died while serve was down, when nothing tells of the answer', () => {
    const lost = record([`${INBOUND}|outside|${DEBIAN_22}|dialled|`, '20|lost|1.8'], [START]);
    expect(suspicion(lost, [])).toMatch(/^Asterisk stopped during the call/);
  });

  test('is found where no recorder ran', () => {
    expect(suspicion(call(), [clip(1, 0, 8800)])).toMatch(/^no recorder ran .* up to 1 s/);
    expect(suspicion(call(), [])).toMatch(/^no recorder ran .* up to 10 s/);
  });

  test('is found where a recorder wrote less than RTP carried', () => {
    const short = [{ ...clip(1, 0, 10_000), durationMs: 6000 }];
    expect(suspicion(call(), short)).toMatch(/^4 s of audio is missing/);
    expect(suspicion(call({ sent: 300 }), short)).toBeNull();
  });

  test('is found in a conversation that no leg recorded', () => {
    expect(suspicion(record([OUTBOUND, '9000|hangup|1.8|Up|16||0|8000|']), [])).toMatch(/callreel-leg/);
  });

  test('may lie in a cover whose end nobody saw', () => {
    const facts = ['4000|cover|other|api|crm'];
    expect(suspicion(call({ facts }), [clip(1, 0, 4000)])).toMatch(/^serve was down/);
    expect(suspicion(call({ facts: [...facts, '10000|uncover|other'] }), [clip(1, 0, 4000)])).toBeNull();
  });
});

test('a call that was stopped before anybody spoke is not suspect', () => {
  const optOut = call({ sent: 400, steps: ['2000|stopped|dialplan|x|1.8|leg'] });
  expect(suspicion(optOut, [clip(1, 0, 2000, [0, 2000])])).toBeNull();
});

test('a hold within a pause is left out once', () => {
  const facts = [WATCHED, '2000|held|2000', '5000|unheld|2000|skipped'];
  const steps = ['2000|paused|dtmf|x|1.8|leg', '5000|recording|dtmf|x|1.8|leg'];
  expect(suspicion(call({ facts, steps }), [clip(1, 0, 2000), clip(3, 5000, 10_000, [3000, 5000])])).toMatch(
    /2 s of it/,
  );
});

test('a job from an old release, which says nothing of when its recorders ran, is judged by its levels', () => {
  expect(suspicion(call(), [{ durationMs: 10_000, left: levels(), right: levels() }])).toBeNull();
  expect(suspicion(call(), [{ durationMs: 10_000, left: levels(), right: levels([0, 10_000]) }])).toMatch(
    /inside/,
  );
});

test.each([
  ['0.04', /^the outside party's RTP came in bunches, and Asterisk dropped 4 s/],
  ['0.002', /^none$/],
])('4 s of short gaps in a voice with %s s of jitter', (jitter, reason) => {
  const hangup = `10000|hangup|1.8|Up|16||0||rxcount%3D500%3Btxcount%3D500%3Bmaxrxjitter%3D${jitter}`;
  const chopped = { ...clip(1, 0, 10_000), left: { digitalSilenceMs: 4000, silences: [] } };
  expect(
    suspicion(record([`${INBOUND}|outside|16.28.0|dialled|`, '0|answer|1.8', hangup], [START]), [chopped]) ??
      'none',
  ).toMatch(reason);
});

test.each([
  ['keys', '22.10.0~dfsg', 10_040, /^none$/],
  ['bunches of which one was kept', '22.10.0~dfsg', 10_120, /RTP came in bunches, and Asterisk dropped 4 s/],
  ['padded bunches', '22.10.0~dfsg', 12_000, /RTP came in bunches, and Asterisk dropped 2 s/],
  ['bunches', '16.28.0', 10_000, /RTP came in bunches, and Asterisk dropped 4 s/],
])('with no usable jitter figure, 4 s of short gaps from %s on %s', (_, version, durationMs, reason) => {
  const hangup = '10000|hangup|1.8|Up|16||0||rxcount%3D500%3Btxcount%3D500%3Bmaxrxjitter%3D9482.1';
  const left = { digitalSilenceMs: 4000, choppedMs: 1000, silences: [] };
  const call = record([`${INBOUND}|outside|${version}|dialled|`, '0|answer|1.8', hangup], [START]);
  expect(suspicion(call, [{ ...clip(1, 0, 10_000), durationMs, left }]) ?? 'none').toMatch(reason);
});

test("the even jitter of a replaced leg does not excuse its successor's short gaps", () => {
  const facts = [
    `${INBOUND}|outside|16.28.0|dialled|`,
    '0|answer|1.8',
    '500|hangup|1.8|Up|16||0||rxcount%3D25%3Btxcount%3D25%3Bmaxrxjitter%3D0.001',
    '500|successor|1.9|PJSIP%2Fcarrier-00000002',
    '10000|hangup|1.9|Up|16||0||',
  ];
  const left = { digitalSilenceMs: 4000, choppedMs: 1000, silences: [] };
  expect(suspicion(record(facts, [START]), [{ ...clip(1, 0, 10_000), left }])).toMatch(/RTP came in bunches/);
});

describe('zeros while RTP flowed', () => {
  const LOST = /^the inside party sent RTP, but \d s of it is digital silence$/;
  const rollover = (actor: string) => [`6000|recording|rollover|${actor}|1.8|app`];
  const toTheEnd = [clip(1, 0, 10_000, [4000, 10_000])];
  const inTheMiddle = [clip(1, 0, 10_000, [2000, 6000])];
  const cured = [clip(1, 0, 6000, [2000, 6000]), clip(2, 6000, 10_000)];
  const pastTheRollover = [clip(1, 0, 6000, [2000, 6000]), clip(2, 6000, 10_000, [0, 4000])];
  const ringing = ['2000|dial|1.9|PJSIP%2Fagent-00000002|inside', '6000|answer|1.9'];

  test.each([
    ['last to the end', { facts: [WATCHED] }, toTheEnd],
    ['end by themselves with serve down', {}, inTheMiddle],
    [
      'end by themselves, and only an earlier leg was watched',
      { facts: ['0|dial|2|PJSIP%2Fc-02|outside', '5|hangup|2|Down', '0|watched|2'] },
      inTheMiddle,
    ],
    ['end with a rollover that was made for them', { facts: [WATCHED], steps: rollover('right') }, cured],
    ['end with a rollover for an event that came late', { facts: [WATCHED], steps: rollover('both') }, cured],
  ])('are a lost voice if they %s', (_, changes, clips) => {
    expect(suspicion(call(changes), clips)).toMatch(LOST);
  });

  test('are a lost outside voice if they outlast an outage, though a new stream has begun the count again', () => {
    const clips = [{ ...clip(1, 0, 10_000), left: levels([2000, 7000]) }];
    expect(suspicion(call({ sent: 150, facts: ['5000|watched|1.8'] }), clips)).toMatch(
      /outside party .* 3 s/,
    );
  });

  test('are a lost outside voice within an outage if more was heard than counted, and else a pause in its RTP', () => {
    const clips = [{ ...clip(1, 0, 10_000), left: levels([2000, 5000]) }];
    expect(suspicion(call({ sent: 250 }), clips)).toMatch(/outside party .* 3 s/);
    expect(suspicion(call({ sent: 350 }), clips)).toBeNull();
  });

  test.each([
    ['one of 1.1 s', [1100], /^the outside party .* 1 s/],
    ['one of 0.9 s', [900], /^none$/],
    ['three of 0.7 s', [700, 700, 700], /^the outside party .* 2 s/],
    ['four of 0.3 s', [300, 300, 300, 300], /^none$/],
  ])('add up if new streams, each with a new count, have lost %s', (_, losses, reason) => {
    const steps = losses.map((_, index) => `${2000 * (index + 1)}|recording|rollover|both|1.8|app`);
    const clips = [
      ...losses.map((ms, index) => ({
        ...clip(index + 1, 2000 * index, 2000 * (index + 1)),
        left: levels([2000 - ms, 2000]),
      })),
      clip(losses.length + 1, 2000 * losses.length, 10_000),
    ];
    expect(suspicion(call({ sent: 100, facts: [WATCHED], steps }), clips) ?? 'none').toMatch(reason);
  });

  test('are a lost voice, with its cause, if a probe has received nothing', () => {
    const facts = [WATCHED, '6300|dropped|2|right'];
    expect(suspicion(call({ facts, steps: rollover('right') }), pastTheRollover)).toMatch(
      /8 s .* an audiohook such as VOLUME/,
    );
  });

  test.each([
    ['end by themselves while serve watches', { facts: [WATCHED] }, inTheMiddle],
    [
      'outlast a rollover that was made for them',
      { facts: [WATCHED], steps: rollover('right') },
      pastTheRollover,
    ],
    ['end with a change of bridge', { facts: [WATCHED], steps: rollover('') }, cured],
    ['fall while a leg rings', { facts: ringing }, inTheMiddle],
    ['come from a build without the fault', { version: '22.10.1' }, toTheEnd],
    ['are padding for a side that sent nothing', { sent: 200 }, toTheEnd],
  ])('are no fault if they %s', (_, changes, clips) => {
    expect(suspicion(call(changes), clips)).toBeNull();
  });
});
