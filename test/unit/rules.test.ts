import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { compileRules } from '../../src/asterisk/rules-dialplan.js';
import { SettingsError } from '../../src/settings/error.js';
import { RulesFile } from '../../src/settings/rules-file.js';
import { parseRules } from '../../src/settings/rules-syntax.js';
import { recordingLog, tempFolders } from '../store/fixtures.js';

const folder = tempFolders();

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
  ['beep=1', 'beep must be 2 to 600 seconds'],
  ['beep=yes', 'beep must be 2 to 600 seconds'],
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
      compileRules(parseRules(text.join(''), 'rules'));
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
