import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { describeCall } from '../../../src/calls/call.js';
import { Trunks, patternOf } from '../../../src/calls/model/trunks.js';
import { targetOf } from '../../../src/spool/dial-string.js';
import { parseFacts } from '../../../src/spool/journal.js';

test.each([
  ['PJSIP/carrier', 'PJSIP', 'carrier', ''],
  [' pjsip/+44555@carrier ', 'PJSIP', 'carrier', '+44555'],
  ['PJSIP/carrier/sip:555@host:5060;user=phone', 'PJSIP', 'carrier', '555'],
  ['SIP/carrier/555', 'SIP', 'carrier', '555'],
  ['IAX2/user:secret@carrier:4569/555@context', 'IAX2', 'carrier', '555'],
  ['IAX2/user:secret@carrier', 'IAX2', 'carrier', ''],
  ['DAHDI/g0/555', 'DAHDI', 'g0', '555'],
  ['Local/555@out/n', 'Local', '555@out', '555'],
])('the target %s', (dialString, technology, endpoint, number) => {
  expect(targetOf(dialString)).toEqual({ technology, endpoint, number });
});

test.each([
  ['PJSIP/carrier.a-0000002a', true],
  ['PJSIP/carrierxa-0000002a', false],
  ['PJSIP/carrier.a-b-0000002a', false],
  ['SIP/backup-2-0000002a', true],
  ['IAX2/backup-4410', true],
  ['DAHDI/i1/5551234-2a', true],
  ['Local/backup@out-0000002a;1', false],
])('%s is on a trunk: %s', (channel, isTrunk) => {
  expect(new Trunks(patternOf(['carrier.a', 'backup*', 'i1'])).carry(channel)).toBe(isTrunk);
});

test('each target of each Dial is one attempt, in any order of the journal, however quick the Dials', () => {
  const target = fc.record({ endpoint: fc.constantFrom('a', 'b', 'c'), hasLeg: fc.boolean() });
  const dials = fc.array(fc.uniqueArray(target, { minLength: 1, selector: ({ endpoint }) => endpoint }), {
    minLength: 1,
  });
  const property = fc.property(dials, fc.boolean(), (all, isReversed) => {
    const lines = ['<1|1000|call|me|PJSIP%2Fagent-01|outbound|101||555|inside|22>'];
    let at = 1000;
    for (const [index, targets] of all.entries()) {
      const names = targets.map(({ endpoint }) => `PJSIP/555${index}@${endpoint}`);
      lines.push(`<1|${at}|dialling|me|Dial|${encodeURIComponent(names.join('&'))}>`);
      for (const { endpoint } of targets.filter(({ hasLeg }) => hasLeg)) {
        const leg = `${index}${endpoint}`;
        lines.push(`<1|${++at}|dial|${leg}|PJSIP%2F${endpoint}-0${index}|outside|555${index}%40${endpoint}>`);
        lines.push(`<1|${at++}|hangup|${leg}|Down|34|SIP%20503%20No>`);
      }
      // Dials with no leg may share a millisecond, but a leg comes in a later one than the Dial before its own.
      if (all[index + 1]?.some(({ hasLeg }) => hasLeg)) at++;
    }
    lines.push(`<1|${at}|hangup|me|Ring|16>`);
    const facts = parseFacts((isReversed ? lines.reverse() : lines).join('\n'));
    const found = describeCall({ id: 'call', facts, steps: [] }).attempts.map(
      ({ endpoint, cause }) => `${endpoint} ${cause}`,
    );
    expect(found.sort()).toEqual(
      all
        .flat()
        .map(({ endpoint, hasLeg }) => `${endpoint} ${hasLeg ? null : 'unreachable'}`)
        .sort(),
    );
  });
  fc.assert(property, { seed: 23, numRuns: 500 });
});
