import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { RolesFile, parseRoles, readRoles } from '../../../src/auth/roles-file.js';
import { limitsOf } from '../../../src/auth/visibility.js';
import { until } from '../../lab/wait.js';
import { recordingLog, tempFolders } from '../../store/fixtures.js';

const folder = tempFolders();
const TEXT = `# Who may do what
[Sales leads]
scopes = read, listen ; and no more
agents = 101 102
Queues=sales

[CN=Audit #1,DC=example]
scopes = Read,AUDIT
`;
const ROLES = new Map([
  [
    'Sales leads',
    { scopes: ['read', 'listen'], limits: { agents: ['101', '102'], queues: ['sales'], tags: [] } },
  ],
  ['CN=Audit #1,DC=example', { scopes: ['read', 'audit'], limits: null }],
]);

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['a byte order mark and CRLF', Buffer.from(`\uFEFF${TEXT.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
])('reads a file with %s', (_name, bytes) => {
  const file = join(folder(), 'roles');
  writeFileSync(file, bytes);
  expect(readRoles(file)).toEqual(ROLES);
});

test('a file in Latin-1 is refused', () => {
  const file = join(folder(), 'roles');
  writeFileSync(file, '[équipe]\nscopes = read', 'latin1');
  expect(() => readRoles(file)).toThrow(`cannot read the roles file ${file}: it is not UTF-8 text`);
});

test.each([
  ['scopes = read', 'line 1: a [GROUP] line must come first'],
  ['[a]\nscopes = reed', 'line 2: the scopes are'],
  ['[a]\nscopes = read\nagent = 101', 'line 3: expected'],
  ['[a]\nscopes = read\nagents =', 'line 3: give 1 to 200 names'],
  ['[a]\nscopes = read\nagents = "101"', 'line 3: ""101"" is not'],
  ['[a]\nscopes = read\ntags = x\ntags = y', 'line 4: "tags" is there twice'],
  ['[a]\nscopes = read\n[a]', 'line 3: [a] is there twice'],
  ['\n[a]\nagents = 101', 'line 2: [a] has no "scopes" line'],
])('%j is refused with its line', (text, message) => {
  expect(() => parseRoles(text, 'roles')).toThrow(`roles, ${message}`);
});

test('no slip of one character, short of a comment sign, lifts a limit', () => {
  const text = '[a]\nscopes = read\nagents = 101\n';
  const slip = fc.tuple(fc.nat(text.length - 1), fc.constantFrom('', ...' \n=[],x"\t'), fc.nat(1));
  fc.assert(
    fc.property(slip, ([at, typed, removed]) => {
      let grants = [];
      try {
        grants = [...parseRoles(text.slice(0, at) + typed + text.slice(at + removed), 'roles').values()];
      } catch (error) {
        expect(error.message).toMatch(/^roles, line \d/);
      }
      expect(grants.filter(({ limits }) => !limits)).toEqual([]);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('a mistake takes every role away until it is fixed, and is logged once', async () => {
  const [file, log] = [join(folder(), 'roles'), recordingLog()];
  writeFileSync(file, TEXT);
  const roles = new RolesFile(file, log);
  expect(roles.current()).toEqual(ROLES);
  writeFileSync(file, `${TEXT}agent = 101`);
  await until('the roles to go', () => roles.current().size === 0);
  writeFileSync(file, TEXT);
  await until('the roles to return', () => roles.current().size === 2);
  expect(log.lines).toMatchObject([{ level: 'error', reason: expect.stringContaining('line 9') }]);
});

test('reading every call and listening to a few do not add up to listening to all', () => {
  const person = { name: '', ref: '', grants: [...parseRoles(TEXT, 'roles').values()] };
  expect(['read', 'listen', 'control'].map((scope) => limitsOf(person, scope as never))).toEqual([
    null,
    ROLES.get('Sales leads').limits,
    undefined,
  ]);
});
