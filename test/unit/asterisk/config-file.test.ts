import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { readConfig } from '../../../src/asterisk/config-file.js';
import { tempFolders } from '../../store/fixtures.js';

const folder = tempFolders();

function read(files: Record<string, string>, dir = folder()) {
  mkdirSync(join(dir, 'more.d'), { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text);
  return readConfig(dir, 'main.conf').lines.map(({ section, name, value }) => `${section} ${name}=${value}`);
}

test('follows includes, patterns and templates, and leaves out comments', () => {
  const main = `[taped](!)\r\nformat = wav ; why\r\n[a]\n#include "more.d/*.conf"\n#tryinclude none.conf
    ;-- exten => 1,1,Old()\n --; exten => 2,1,Set(A=b\\;c)\n;------\n[b](taped)\nsame=>n,NoOp()`;
  expect(read({ 'main.conf': main, 'more.d/1.conf': 'x = 1', 'more.d/1.conf.bak': 'x = 2' })).toEqual([
    'a x=1',
    'a exten=2,1,Set(A=b;c)',
    'b format=wav',
    'b same=n,NoOp()',
  ]);
});

test.each([
  ['#include none.conf', 'none.conf: no such file'],
  ['#include main.conf', 'included too deeply'],
  ['#exec /bin/true', '#exec'],
])('%s is an error, and not a part that is skipped', (text, message) => {
  expect(() => read({ 'main.conf': text })).toThrow(message);
});

test('no comment hides the line after it, unless it opens a block', () => {
  const dir = folder();
  const comment = fc
    .string({ unit: fc.constantFrom(...';-\\ []=#x'), maxLength: 8 })
    .map((text) => `;${text}`);
  const check = (text: string) =>
    expect(read({ 'main.conf': `[a]\n${text}\nexten => 1,1,MixMonitor(a)` }, dir)).toEqual([
      'a exten=1,1,MixMonitor(a)',
    ]);
  fc.assert(
    fc.property(
      comment.filter((text) => !/^;--(?!-)/.test(text)),
      check,
    ),
    { seed: 1, numRuns: 300 },
  );
});
