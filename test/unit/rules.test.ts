import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { type Arrival, ruleFor } from '../../src/calls/model/rules.js';
import { SettingsError } from '../../src/settings/error.js';
import { RulesFile } from '../../src/settings/rules-file.js';
import { parseRules } from '../../src/settings/rules-syntax.js';
import { recordingLog, tempFolders } from '../store/fixtures.js';

const folder = tempFolders();
const ARRIVAL: Arrival = { direction: 'inbound', from: '+4930123', to: '0800123', endpoint: 'carrier-a' };

test.each([
  ['to=0800123', true],
  ['to=0800', false],
  ['to=112,0800123', true],
  ['to=_0800XXX', true],
  ['to=_0800XX', false],
  ['to=_0-800-Znx', true],
  ['to=_0800N.', false],
  ['to=_0800123.', false],
  ['to=_0800123!', true],
  ['to=_0[5-8]0.', true],
  ['to=_0[1-79]0.', false],
  ['to=0800.23', false],
  ['from=_+49X.', true],
  ['from=_X.', false],
  ['number=+4930123', true],
  ['number=0800123 direction=outbound', false],
  ['Direction = "Inbound"  endpoint = carrier-b , carrier-*', true],
  ['endpoint=carrier', false],
  ['to=#1,0800123', true],
  ['', true],
])('%s holds: %s', (conditions, holds) => {
  const rules = parseRules(`# first\n${conditions} record=no # why\nrecord=paused ; the rest`, 'rules');
  expect(ruleFor(rules, ARRIVAL)).toMatchObject(
    holds ? { line: 2, begins: 'stopped' } : { line: 3, begins: 'paused' },
  );
});

test.each([
  ['recrod=no', 'recrod is not known: did you mean record?'],
  ['record=maybe', 'record must be yes, no or paused, and not "maybe"'],
  ['to=1 to=2 record=no', 'to is given twice'],
  ['to=112', 'the rule does nothing'],
  ['to=112 999 record=no', 'expected NAME=value, and found "999"'],
  ['to= record=no', 'expected NAME=value'],
  ['to=112, record=no', 'expected NAME=value'],
  ['to=_0.1 record=no', '"_0.1" is not a pattern'],
  ['to=_[9-1] record=no', 'the range 9-1 runs backwards'],
  ['to=0800* record=no', 'write it as a pattern'],
  ['to=0800XXX record=no', 'write it as a pattern'],
  ['direction=in record=no', '"in" is not inbound or outbound'],
  ['announce=a&b', '"a&b" is not the name of a sound'],
  ['tags=a,,b', '"" is not a tag'],
])('%s is a mistake', (line, message) => {
  expect(() => parseRules(`record=yes\r\n\r\n${line}`, 'rules')).toThrow(/^rules, line 3: /);
  expect(() => parseRules(line, 'rules')).toThrow(message);
});

test('any text is rules or a mistake with its line', () => {
  const pieces = fc.constantFrom(
    ...'to=|from=_|endpoint=| record=no|tags=|[|]|-|1|9|X|.|!|*|,| |#|\\|(|+|\n'.split('|'),
  );
  const property = fc.property(fc.array(pieces, { minLength: 1 }), (text) => {
    try {
      ruleFor(parseRules(text.join(''), 'rules'), ARRIVAL);
    } catch (error) {
      expect(error).toBeInstanceOf(SettingsError);
    }
  });
  fc.assert(property, { seed: 7, numRuns: 3000 });
});

test('the last good rules stay through a mistake, an empty or missing file, and a restart', async () => {
  const [dataDir, log] = [folder(), recordingLog()];
  const file = join(dataDir, 'rules');
  const open = () => new RulesFile(file, dataDir, log);
  writeFileSync(file, 'nonsense');
  expect(open).toThrow(`${file}, line 1`);

  writeFileSync(file, Buffer.from('\uFEFFtags = “a”\r\n', 'utf16le'));
  const rules = open();
  await rules.saved();
  for (const spoil of [
    () => writeFileSync(file, '\ntags'),
    () => writeFileSync(file, ''),
    () => rmSync(file),
  ]) {
    spoil();
    for (const each of [rules, rules, open()]) expect(each.current()).toMatchObject([{ tags: ['a'] }]);
  }
  const complaints = log.lines.filter(({ level }) => level === 'error').map(({ reason }) => reason);
  expect(complaints).toEqual(
    ['line 2', 'line 2', 'empty', 'empty', 'cannot read', 'cannot read'].map((part) =>
      expect.stringContaining(part),
    ),
  );
  writeFileSync(file, 'tags=b');
  expect(rules.current()).toMatchObject([{ tags: ['b'] }]);
  await rules.saved();
});
