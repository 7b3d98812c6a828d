import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { loadSettings } from '../../src/settings/settings.js';
import { tempFolders } from './fixtures.js';
import { runCommand } from './service.js';

const folder = tempFolders();
// With no PATH, init cannot ask an Asterisk that this host may have.
const run = (...args: string[]) => runCommand(args, {}, ['env', 'PATH=']);

test('init writes private settings with fresh secrets, and never replaces them', async () => {
  const home = folder();
  const [first, second] = ['a.env', "it's b.env"].map((name) => join(home, name));
  expect(await run('init', first)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`doctor --config ${first}`),
  });
  await run('init', '--config', second);
  const [a, b] = [first, second].map((file) => loadSettings(file, {}));
  expect(new Set([a, b].flatMap((each) => [each.ariPassword, each.amiPassword, each.adminToken])).size).toBe(
    6,
  );
  expect([a.dataDir, statSync(first).mode & 0o777]).toEqual([join(home, 'data'), 0o600]);

  const text = readFileSync(first, 'utf8');
  expect(await run('init', first)).toMatchObject({ status: 1, stderr: expect.stringContaining('exists') });
  expect(readFileSync(first, 'utf8')).toBe(text);
  writeFileSync(first, text.replaceAll('#CALLREEL', 'CALLREEL'));
  expect(loadSettings(first, {})).toEqual(a);
});

test('a misspelt setting is pointed out', () => {
  expect(() => loadSettings(undefined, { CALLREEL_PUASE_KEY: '#1' })).toThrow(
    'did you mean CALLREEL_PAUSE_KEYS?',
  );
  expect(() => loadSettings(undefined, { CALLREEL_COLOUR_SCHEME: 'x' })).toThrow(/is not a setting$/);
});

test('rules prints a good file, and the line of a mistake', async () => {
  const file = join(folder(), 'rules');
  writeFileSync(file, '# why\nto=_1X record=no tags=a');
  expect(await run('rules', file)).toMatchObject({
    status: 0,
    stdout: 'line 2: to is 1[0-9]: begins stopped, tags a\n',
  });
  writeFileSync(file, '# why\nto=_1X');
  expect(await run('rules', file)).toMatchObject({ status: 2, stderr: expect.stringContaining('line 2') });
});

test('every command says what it does, and wrong usage is exit status 2', async () => {
  const seen = [];
  async function explore(...path: string[]) {
    const { status, stdout } = await run(...path, '--help');
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(new RegExp(`^Usage: ${['callreel', ...path].join(' ')} .*\\n\\n\\w+ \\w+`)),
    ]);
    seen.push(path.join(' '));
    const commands = stdout.split('Commands:')[1]?.match(/(?<=^ {2})(?!help)[\w-]+/gm) ?? [];
    await Promise.all(commands.map((name) => explore(...path, name)));
  }
  await explore();
  expect(seen).toEqual(expect.arrayContaining(['serve', 'doctor', 'token create', 'keys rotate']));
  for (const args of [
    ['nonsense'],
    ['token', 'create', 'crm'],
    ['token', 'create', 'admin', '--scopes', 'read'],
  ]) {
    expect(await run(...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(/^error: /) });
  }
});
