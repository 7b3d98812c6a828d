import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { loadSettings } from '../../../src/settings/settings.js';

const LEAST = { ARI_PASSWORD: 'a', AMI_PASSWORD: 'a', ADMIN_TOKEN: 'a' };
const EMAIL = { SMTP_URL: 'smtp://mail.test', ALERT_FROM: 'pbx@a.test', ALERT_TO: 'ann@a.test' };

function load(values: Record<string, string>) {
  const named = Object.entries({ ...LEAST, ...EMAIL, ...values }).map(([name, value]) => [
    `CALLREEL_${name}`,
    value,
  ]);
  return loadSettings(undefined, Object.fromEntries(named));
}

test.each([
  ['smtp://mail.test', 'mail.test', 25, 'optional'],
  ['smtp://u:p@mail.test/', 'mail.test', 587, 'starttls'],
  ['smtp://u:p@127.0.0.1.mail.test:25', '127.0.0.1.mail.test', 25, 'starttls'],
  ['smtp://u:p@127.999.0.1', '127.999.0.1', 587, 'starttls'],
  ['SMTPS://u:p@mail.test', 'mail.test', 465, 'implicit'],
  ['smtp://u:p@LocalHost:2525', '127.0.0.1', 2525, 'optional'],
  ['smtp://u:p@[::1]', '::1', 587, 'optional'],
])('%s is %s:%d with %s TLS', (SMTP_URL, host, port, tls) => {
  expect(load({ SMTP_URL }).email.server).toMatchObject({ host, port, tls });
});

test('any password works if it is percent-encoded, and otherwise never changes the host or is printed', () => {
  const serverWith = (password: string) =>
    load({ SMTP_URL: `smtp://me@a.test:${password}@mail.test` }).email.server;
  fc.assert(
    fc.property(fc.string({ minLength: 1 }), (start) => {
      const pass = `${start}secret`;
      expect(serverWith(encodeURIComponent(pass)).auth).toEqual({ user: 'me@a.test', pass });
      let outcome: string;
      try {
        outcome = serverWith(pass).host;
      } catch (error) {
        outcome = error.message;
      }
      expect(outcome).toMatch(/^mail\.test$|^CALLREEL_SMTP_URL must be like .* as %25$/);
    }),
    { seed: 26, numRuns: 200 },
  );
});

test.each([
  'ann@a.test,bo@b.test',
  'ann@a.test bo@b.test, ann@a.test',
  "Ann O'Neil <ann@a.test>; Bø <bo@b.test>;",
  '"Lee, Ann" <ann@a.test>, "bo@old.test" <bo@b.test>',
  'ann@a.test Bo Lee <bo@b.test>',
  "mailto:ann@a.test\r\n'bo@b.test'",
  '“ann@a.test”, <bo@b.test>',
])('the recipients %j', (ALERT_TO) => {
  expect(load({ ALERT_TO }).email.to).toEqual(['ann@a.test', 'bo@b.test']);
});

test('the sender may have a name, and chat URLs may be pasted with marks around them', () => {
  const ALERT_URLS = '<https://a.test/x?key=1&token=2>; "https://b.test/y";https://b.test/y,';
  const { email, alertUrls } = load({ ALERT_FROM: '"PBX, Köln" <pbx@a.test>', ALERT_URLS });
  expect(email.from).toEqual({ name: 'PBX, Köln', address: 'pbx@a.test' });
  expect(alertUrls).toEqual(['https://a.test/x?key=1&token=2', 'https://b.test/y']);
});

const eleven = (item: (index: number) => string) =>
  Array.from({ length: 11 }, (_, index) => item(index)).join();

test.each([
  ['SMTP_URL', '', 'is not set, and an alert by email needs it'],
  ['ALERT_FROM', '', 'is not set'],
  ['ALERT_TO', '', 'is not set'],
  ['SMTP_URL', 'smtp://u:12#secret@mail.test', 'must be like'],
  ['SMTP_URL', 'smtp://u:secret@mail.test?requireTLS=false', 'must be like'],
  ['SMTP_URL', 'smtp://secret@mail.test', 'must be like'],
  ['SMTP_URL', 'mail.test:587', 'must be like'],
  ['ALERT_FROM', 'PBX\r\nBcc: x <pbx@a.test>', 'must be one address'],
  ['ALERT_FROM', 'a@a.test, b@a.test', 'must be one address'],
  ['ALERT_TO', 'ann@a.test\r\nBcc: bo@b.test', 'must be email addresses'],
  ['ALERT_TO', 'ann.a.test, Bo <bo@b.test>', 'must be email addresses'],
  ['ALERT_TO', ',', 'must be email addresses'],
  ['ALERT_TO', eleven((index) => `${index}@a.test`), 'must list at most 10'],
  ['ALERT_URLS', 'chat.test/secret', 'must be http or https URLs'],
  ['ALERT_URLS', 'https://u:secret@chat.test', 'must be http or https URLs'],
  ['ALERT_URLS', eleven((index) => `https://chat.test/secret${index}`), 'must list at most 10'],
])('%s=%j is refused, and not printed', (name, value, rule) => {
  expect(() => load({ [name]: value })).toThrow(new RegExp(`^CALLREEL_${name} ${rule}(?!.*secret)`));
});
