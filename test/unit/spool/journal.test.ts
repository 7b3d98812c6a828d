import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { formatFact, formatStep, parseFacts, parseStep } from '../../../src/spool/journal.js';
import { parseJob } from '../../../src/worker/merge-job.js';

const step = (actor: string) =>
  ({ at: 1, state: 'paused', source: 'api', actor, leg: '', writer: 'app' }) as const;
const nameIn = (field: string) => parseFacts(`<1|1|call|1.1|c|inbound|100|${field}|200>`)[0]['fromName'];

test('any text survives a step', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), (actor) =>
      expect(parseStep(formatStep(step(actor)))).toEqual(step(actor)),
    ),
    { seed: 1 },
  );
});

test('a line torn at any point costs that line alone', () => {
  const [before, torn, after] = [1, 2, 3].map((at) => ({ kind: 'ring', leg: `leg.${at}`, at }) as const);
  const line = formatFact(torn).trimEnd();
  for (let length = 0; length < line.length; length++) {
    for (const junk of ['', '\0\0\0']) {
      const text = formatFact(before) + line.slice(0, length) + junk + formatFact(after);
      expect(parseFacts(text)).toEqual([before, after]);
    }
  }
});

test("only a step file's first line counts, and only if it is whole", () => {
  expect(parseStep(formatStep(step('first')) + formatStep(step('second'))).actor).toBe('first');
  expect(parseStep(`<1|1|recor${formatStep(step('second'))}`)).toBeUndefined();
  expect(parseStep('')).toBeUndefined();
});

test('names come as UTF-8 or Latin-1, with their SIP escapes undone', () => {
  expect(['Jos%C3%A9', 'Jos%E9', 'a%1Fb', '%5C%22Z%5C%22'].map(nameIn)).toEqual([
    'José',
    'José',
    'a:b',
    '"Z"',
  ]);
});

test('every fact that the app writes, and the owners of a pause, are read back', () => {
  const facts = [
    { at: 1, kind: 'size', step: 2, ms: 2048 },
    { at: 1, kind: 'dropped', step: 2, side: 'right' },
    { at: 1, kind: 'successor', leg: '1.9', channel: 'PJSIP/carrier-00000009' },
    { at: 1, kind: 'lost', leg: '1.9', seen: true },
  ] as const;
  expect(parseFacts(facts.map(formatFact).join(''))).toEqual(facts);
  const owned = { ...step('crm'), owners: ['keys', 'api-1-lock'], locked: true, isRelease: true };
  expect(parseStep(formatStep(owned))).toEqual(owned);
});

test('the steps of released spools and merge jobs are read', () => {
  expect(parseStep('<1|5|paused|api|crm||app|locked>')).toEqual({ ...step('crm'), at: 5, locked: true });
  const sources = ['rollover', 'suspension'];
  expect(['1.8', ''].map((leg) => parseStep(`<1|5|recording|cut||${leg}|app>`).source)).toEqual(sources);
  const job = { record: { steps: ['1.8', ''].map((leg) => ({ source: 'cut', leg })) } };
  expect(parseJob(JSON.stringify(job)).record.steps.map(({ source }) => source)).toEqual(sources);
});

test('unknown kinds and further fields are passed over, and a newer version is refused', () => {
  expect(parseFacts('<1|1|novel|x>\n<1|2|ring|a|more>')).toEqual([{ kind: 'ring', leg: 'a', at: 2 }]);
  expect(() => parseFacts('<2|1|ring|a>')).toThrow('newer callreel');
});
