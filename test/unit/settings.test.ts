import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from '@jest/globals';
import {
  SettingsError,
  loadPbxSettings,
  loadSettings,
  loadStoreSettings,
} from '../../src/settings/settings.js';
import { tempFolders } from '../store/fixtures.js';

const folder = tempFolders();
const PASSWORDS = { CALLREEL_ARI_PASSWORD: 'ari;#1', CALLREEL_AMI_PASSWORD: 'ami' };
const LEAST = { ...PASSWORDS, CALLREEL_ADMIN_TOKEN: 'token' };

function fileOf(contents: string | Buffer): string {
  const file = join(folder(), 'callreel.env');
  writeFileSync(file, contents);
  return file;
}

function complaint(env: Record<string, string>, file?: string): string {
  try {
    loadSettings(file, { ...LEAST, ...env });
  } catch (error) {
    if (error instanceof SettingsError) return error.message;
  }
  throw new Error('The settings were not refused');
}

test('two passwords and a token are enough', () => {
  expect(loadSettings(undefined, { ...LEAST, CALLREEL_LAB_CACHE: 'x', CALLREEL_GAP: '' })).toMatchObject({
    ariUrl: 'http://127.0.0.1:8088',
    ariUser: 'callreel',
    amiPort: 5038,
    spoolDir: '/var/spool/asterisk/callreel',
    dataDir: resolve('data'),
    httpHost: '127.0.0.1',
    httpPort: 8090,
    pauseKeys: '#1',
    resumeKeys: '#3',
    gap: 'skip',
  });
});

test('each command demands only what it needs', () => {
  expect(loadPbxSettings(undefined, PASSWORDS).ariPassword).toBe('ari;#1');
  expect(loadStoreSettings(undefined, {}).logLevel).toBe('info');
});

test('the environment beats the file, and values are tidied', () => {
  const file = fileOf(
    'CALLREEL_HTTP_PORT=1\nCALLREEL_SPOOL_DIR=my spool/\nCALLREEL_ARI_URL=http://pbx:8088/ari/',
  );
  const env = { ...LEAST, CALLREEL_HTTP_PORT: '2', CALLREEL_PAUSE_KEYS: '*a', CALLREEL_RESUME_KEYS: '*A' };
  expect(loadSettings(file, env)).toMatchObject({
    httpPort: 2,
    spoolDir: resolve('my spool'),
    ariUrl: 'http://pbx:8088',
    pauseKeys: '*A',
  });
});

const TEXT = `# callreel
CALLREEL_PAUSE_KEYS=#7
  export CALLREEL_RESUME_KEYS = #9   # to go on

CALLREEL_ARI_PASSWORD="a#b'c"  # quoted
CALLREEL_AMI_PASSWORD='$x="y"'
CALLREEL_ADMIN_TOKEN=ab#c==\t
CALLREEL_DATA_DIR=“/srv/données”
TZ=UTC`;

test.each([
  ['UTF-8', TEXT],
  ['a byte-order mark and CRLF', `\uFEFF${TEXT.replaceAll('\n', '\r\n')}`],
  ['UTF-16 LE', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['UTF-16 BE', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
])('reads a file in %s', (_, contents) => {
  expect(loadSettings(fileOf(contents), {})).toMatchObject({
    pauseKeys: '#7',
    resumeKeys: '#9',
    ariPassword: "a#b'c",
    amiPassword: '$x="y"',
    adminToken: 'ab#c==',
    dataDir: '/srv/données',
  });
});

test.each([
  ['ADMIN_TOKEN', 'two words'],
  ['ARI_PASSWORD', 'back\\slash'],
  ['ARI_PASSWORD', '>arrow'],
  ['AMI_PASSWORD', 'line\n[admin]'],
  ['AMI_USER', 'a]b'],
  ['ARI_URL', 'http://user:hunter2@pbx'],
  ['ARI_URL', 'pbx:8088'],
  ['AMI_HOST', 'pbx:5038'],
  ['HTTP_PORT', '65536'],
  ['AGI_PORT', '0x50'],
  ['SPOOL_DIR', '/var/${SHELL(id)}'],
  ['SPOOL_DIR', `/${'x'.repeat(200)}`],
  ['PAUSE_KEYS', '#E'],
  ['PAUSE_KEYS', '123456789'],
  ['PAUSE_KEYS', '*#34'],
  ['DATA_DIR', '/srv/donn\uFFFDes'],
  ['GAP', 'beep'],
  ['DATABASE_URL', 'mysql://user:hunter2@db/calls'],
  ['STORAGE_URL', 's3://key:hunter2@bucket'],
  ['STORAGE_URL', 'file://relative/folder'],
  ['PAUSE_KEY', '#5'],
])('refuses %s=%j in one line that does not repeat it', (name, value) => {
  const message = complaint({ [`CALLREEL_${name}`]: value });
  expect(message).toMatch(new RegExp(`^CALLREEL_${name} [^\n]+$`));
  expect(message).not.toContain(value);
});

test('names the setting that is missing', () => {
  expect(complaint({ CALLREEL_ADMIN_TOKEN: ' ' })).toBe('CALLREEL_ADMIN_TOKEN is not set');
  expect(complaint({ CALLREEL_STORAGE_URL: 's3://calls' })).toMatch(/^CALLREEL_S3_ENDPOINT is not set/);
  expect(complaint({ CALLREEL_MERGE_THREADS: '0' })).toMatch(/^CALLREEL_DATABASE_URL is not set/);
});

test.each([
  ['Latin-1', Buffer.from('CALLREEL_DATA_DIR=/é', 'latin1')],
  ['UTF-16 with no mark', Buffer.from('CALLREEL_GAP=tone', 'utf16le')],
  ['UTF-16 that is cut short', Buffer.from('\uFEFFCALLREEL_GAP=tone', 'utf16le').subarray(0, -1)],
])('refuses a file in %s', (_, contents) => {
  expect(complaint({}, fileOf(contents))).toMatch(/^cannot read the settings file .*: .*save it as UTF-8$/);
});

test('says what is wrong with a file, without quoting it', () => {
  expect(complaint({}, fileOf('\nhunter2'))).toMatch(/env, line 2: expected NAME=value$/);
  expect(complaint({}, fileOf('CALLREEL_ADMIN_TOKEN="hunter2'))).toMatch(/ADMIN_TOKEN do not match$/);
  expect(complaint({}, fileOf('GAP=tone'))).toMatch(/write CALLREEL_GAP$/);
  expect(complaint({}, fileOf('#'.repeat(70_000)))).toMatch(/larger than 64 KiB$/);
  expect(complaint({}, join(folder(), 'none'))).toMatch(/cannot read the settings file .*ENOENT/);
});

test('no origin is allowed by default, and a pasted address becomes the origin that a browser sends', () => {
  const originsOf = (text: string) =>
    loadSettings(undefined, { ...LEAST, CALLREEL_CORS_ORIGINS: text }).corsOrigins;
  expect(originsOf('')).toEqual([]);
  expect(
    originsOf(
      'HTTPS://CRM.Example.com:443/, http://desk:8080/orders?id=1#pay https://bücher.example http://[::1]:80',
    ),
  ).toEqual(['https://crm.example.com', 'http://desk:8080', 'https://xn--bcher-kva.example', 'http://[::1]']);
});

test.each([
  '*',
  'null',
  'https://*.example.com',
  'crm.example.com',
  'crm:8080',
  'file:///crm.html',
  'https://a:b@crm',
  'https://a.example;https://b.example',
])('%s is refused as an origin', (origin) =>
  expect(complaint({ CALLREEL_CORS_ORIGINS: origin })).toMatch(/^CALLREEL_CORS_ORIGINS must be origins like/),
);
