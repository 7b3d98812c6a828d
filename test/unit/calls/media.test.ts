import { expect, test } from '@jest/globals';
import { parseFacts } from '../../../src/spool/journal.js';
import { mediaOf } from '../../../src/calls/model/media.js';
import type { FactOf } from '../../../src/calls/model/record.js';

const QUIET = { lp: 0, rxjitter: 0, rxcount: 1000, txjitter: 0.002, txcount: 1000, rlp: 0, rtt: 0 };

function mediaAfter(fields: Record<string, number>) {
  const rtcp = Object.entries({ ...QUIET, ...fields }).map((pair) => pair.join('='));
  const [hangup] = parseFacts(`<1|1|hangup|a|Up|16||||${encodeURIComponent(rtcp.join(';'))}>`);
  return mediaOf(hangup as FactOf<'hangup'>);
}

test("without the far end's reports there are no figures, whatever Asterisk counted", () => {
  expect(mediaAfter({})).toBeNull();
  expect(mediaAfter({ lp: 40, rxmes: 88 })).toBeNull();
});

// R = 93.2 - 0.024 d - 0.11 (d - 177.3) - 95 P / (P + 25.1), with d in ms and P in percent.
test.each([
  [{ rtt: 0.002 }, { lossRatio: 0, jitterMs: 2, rttMs: 2, mosEstimate: 4.4 }], // d 25, R 92.6
  [
    { rtt: 0.1, rlp: 50, lp: 10 },
    { lossRatio: 0.05, jitterMs: 2, rttMs: 100, mosEstimate: 3.85 },
  ], // d 74, R 75.64
  [
    { rtt: 0.6, lp: 250, rlp: 10 },
    { lossRatio: 0.2, jitterMs: 2, rttMs: 600, mosEstimate: 1.5 },
  ], // d 324, R 27.16
  [
    { rtt: 9, rlp: 5000 },
    { lossRatio: 1, jitterMs: 2, rttMs: 9000, mosEstimate: 1 },
  ],
])('%j gives the worse direction', (fields, media) => expect(mediaAfter(fields)).toEqual(media));

test("the far end's jitter is used only where Asterisk gives it in seconds", () => {
  expect(mediaAfter({ rxjitter: 0.03, rxmes: 88 }).jitterMs).toBe(30);
  expect(mediaAfter({ rxjitter: 0.03 }).jitterMs).toBe(2);
});

test('counters that wrapped around, and audio that went one way, give no MOS', () => {
  expect(mediaAfter({ rtt: 65_535.9, rlp: 2 ** 24 - 1 })).toMatchObject({
    lossRatio: 0,
    rttMs: null,
    mosEstimate: null,
  });
  expect(mediaAfter({ rtt: 0.02, rxcount: 0 })).toEqual({
    lossRatio: null,
    jitterMs: null,
    rttMs: 20,
    mosEstimate: null,
  });
});
