import { expect, test } from '@jest/globals';
import { renderPbxConfig } from '../../../src/asterisk/pbx-config.js';
import { expand, parseMacros } from '../../../src/asterisk/template.js';
import { losesVoices, versionNumber } from '../../../src/calls/model/asterisk-version.js';

const macros = parseMacros(`; A comment = nothing
NAME = cr_{{SUFFIX}}
PAIR(first,second) = MSet({{first}},{{second}})
`);

test('macros nest, and their arguments may hold brackets and commas', () => {
  expect(expand('{{PAIR(${{{NAME}}},F(a,b))}}', macros, { SUFFIX: 'x' })).toBe('MSet(${cr_x},F(a,b))');
});

test('a setting is never expanded', () => {
  expect(expand('{{PAIR({{SECRET}},)}}', macros, { SECRET: '{{NAME}},)' })).toBe('MSet({{NAME}},),)');
});

test.each(['{{NONE}}', '{{PAIR(one)}}', '{{PAIR(one,two'])('%s is refused', (template) => {
  expect(() => expand(template, macros, {})).toThrow(/macro/);
});

test("the dialplan's table lists each of its variables, and none that it does not use", async () => {
  const settings = { pauseKeys: '#1', resumeKeys: '#3', spoolDir: '/s' };
  const users = { ariUser: 'u', ariPassword: 'p', amiUser: 'u', amiPassword: 'p' };
  const { includes } = await renderPbxConfig({ ...settings, ...users, pbxLinks: [] }, '/t');
  const [dialplan] = includes
    .find(({ name }) => name.startsWith('extensions'))
    .text.split('[callreel-doctor]');
  const namesIn = (lines: string[]) => new Set(lines.join().match(/\b(CALLREEL_[A-Z_]+|cr_[a-z_]+)/g));
  const lines = dialplan.split('\n');
  const listed = namesIn(lines.map((line) => /^; {3}(\w+(, \w+)*)/.exec(line)?.[1] ?? ''));
  const used = namesIn(lines.filter((line) => !/^ ?;/.test(line)));
  // Only the app uses these.
  expect([...listed].sort()).toEqual([...new Set([...used, 'CALLREEL_SINK', 'CALLREEL_EXCLUDED'])].sort());
});

test.each([
  ['16.28.0~dfsg-0+deb11u4', 162_800, false],
  ['22.10.1+dfsg+~cs6.17.60671434-1', 221_001, true],
  ['20.20.1', 202_001, false],
  ['certified-22.8-cert4', 220_800, false],
  ['certified/18.9-cert1', 180_900, false],
  ['GIT-master-16ab3f2', 999_999, false],
  ['', 0, false],
])('the version "%s" is %i, and that it loses voices is %s', (version, number, loses) => {
  expect([versionNumber(version), losesVoices(version)]).toEqual([number, loses]);
});
