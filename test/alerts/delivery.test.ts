import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import type { Alert } from '../../src/alerts/alert.js';
import { channelsOf } from '../../src/alerts/delivery/channels.js';
import { CLEAR_AFTER_MS, MAX_WAITING } from '../../src/alerts/delivery/notices.js';
import { Notifier } from '../../src/alerts/delivery/notifier.js';
import { alertEventData } from '../../src/http/schemas/alert-event.js';
import { loadSettings } from '../../src/settings/settings.js';
import { SECRET, receiver } from '../compliance/receiver.js';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { SmallDisk, describeAsRoot } from '../lab/small-disk.js';
import { until } from '../lab/wait.js';
import { recordingLog, tempFolders } from '../store/fixtures.js';
import { Installation } from '../store/installation.js';
import { chatServer, mailServer } from './receivers.js';

const folder = tempFolders();
const AT = Date.parse('2026-01-31T09:00:00Z');
const ALERT: Alert = {
  condition: 'carrier_failing',
  subject: 'acme',
  title: 'Carrier acme is failing',
  detail: '9 of 10 failed.',
};
const NOTICE = { ...ALERT, raisedAt: AT, clearedAt: null };
const ADDRESSES = { ALERT_FROM: 'The PBX <pbx@example.com>', ALERT_TO: 'ann@example.com' };
const RAISED_AND_CLEARED = [expect.stringContaining('Alert on'), expect.stringContaining('Cleared on')];
const NEVER = new AbortController().signal;

function settingsOf(values: Record<string, string>) {
  const all = { ARI_PASSWORD: 'a', AMI_PASSWORD: 'a', ADMIN_TOKEN: 'a', PBX_NAME: 'leeds', ...values };
  const named = Object.entries(all).map(([name, value]) => [`CALLREEL_${name}`, value]);
  return loadSettings(undefined, Object.fromEntries(named));
}

const notifiers: Notifier[] = [];
afterAll(() => Promise.all(notifiers.map((each) => each.stop())));

async function open(values: Record<string, string>, dataDir = folder()) {
  const log = recordingLog();
  const notifier = await Notifier.open(channelsOf(settingsOf(values)), dataDir, log);
  notifiers.push(notifier);
  const raise = (...firing: Alert[]) => notifier.hear({ firing, unknown: [] }, AT);
  const clear = () => {
    for (const ms of [0, CLEAR_AFTER_MS[0]]) notifier.hear({ firing: [], unknown: [] }, AT + 60_000 + ms);
  };
  return { raise, clear, log, stop: () => notifier.stop() };
}

const gets = <Item>({ got }: { got: Item[] }, count: number) =>
  until(`${count} messages`, () => got.length >= count && got, { timeoutMs: 60_000 });

test('email, chat and the webhooks that ask for it hear of the start and the end', async () => {
  const [mail, chat, asking, released] = [
    await mailServer(),
    await chatServer(),
    await receiver(200),
    await receiver(200),
  ];
  const { raise, clear, stop } = await open({
    ...ADDRESSES,
    SMTP_URL: mail.url,
    ALERT_URLS: chat.url,
    WEBHOOK_URLS: `${released.url} ${asking.url}#events=call.*+alert.*`,
    WEBHOOK_SECRET: SECRET,
    PUBLIC_URL: 'https://calls.example.com',
  });
  raise(ALERT);
  raise(ALERT);
  clear();
  const texts = [
    'Alert on leeds: Carrier acme is failing. 9 of 10 failed. Raised at 2026-01-31 09:00:00 UTC.',
    'Cleared on leeds: Carrier acme is failing. This is over. It lasted from 2026-01-31 09:00:00 UTC to 2026-01-31 09:01:00 UTC.',
  ];
  expect(await gets(chat, 2)).toEqual(texts.map((text) => `${text}\nhttps://calls.example.com/`));
  expect(await gets(mail, 2)).toMatchObject(
    texts.map((text) => ({
      to: ['ann@example.com'],
      subject: `[callreel] ${text.split('.')[0]}`,
      headers: expect.stringContaining('From: The PBX <pbx@example.com>'),
      body: `${text}\r\nhttps://calls.example.com/\r\n`,
    })),
  );
  const [raised, cleared] = await asking.takes(2);
  expect([raised.type, cleared.type, cleared.timestamp]).toEqual([
    'alert.raised',
    'alert.cleared',
    '2026-01-31T09:01:00.000Z',
  ]);
  expect(alertEventData.parse(raised.data)).toEqual({
    alert: { ...ALERT, raisedAt: '2026-01-31T09:00:00.000Z', clearedAt: null },
    pbx: 'leeds',
    dashboardUrl: 'https://calls.example.com/',
  });
  await stop();
  expect(released.got).toEqual([]);
});

test('a channel that fails or hangs holds up no other, is retried in order, and logs no secret', async () => {
  const [mail, failing, hanging] = [await mailServer(), await chatServer(500), await chatServer(0)];
  mail.refused = ['bo@example.com'];
  const { raise, clear, log } = await open({
    ...ADDRESSES,
    SMTP_URL: mail.url,
    ALERT_TO: 'bo@example.com, ann@example.com',
    ALERT_URLS: `${hanging.url} ${failing.url}`,
  });
  raise(ALERT);
  clear();
  await gets(mail, 2);
  await until('the failures', () => log.lines.length >= 2 && failing.requests > 0 && hanging.requests > 0);
  [mail.refused, failing.status, hanging.status] = [[], 200, 200];
  expect(await gets(failing, 2)).toEqual(RAISED_AND_CLEARED);
  expect(await gets(hanging, 2)).toEqual(RAISED_AND_CLEARED);
  expect((await gets(mail, 4)).map(({ to }) => to[0].split('@')[0])).toEqual(['ann', 'ann', 'bo', 'bo']);
  const logged = JSON.stringify(log.lines);
  for (const reason of ['HTTP 500', 'no answer within 10 s', 'No such user'])
    expect(logged).toContain(reason);
  expect(logged).not.toContain('secret');
});

test('a restart repeats nothing, clears what ended, keeps what waited, and tells a new channel', async () => {
  const [dataDir, chat, down, added] = [
    folder(),
    await chatServer(),
    await chatServer(503),
    await chatServer(),
  ];
  const first = await open({ ALERT_URLS: `${chat.url} ${down.url}` }, dataDir);
  first.raise(ALERT);
  await gets(chat, 1);
  await first.stop();
  down.status = 200;
  const second = await open({ ALERT_URLS: `${added.url} ${chat.url} ${down.url}` }, dataDir);
  second.raise(ALERT);
  second.clear();
  for (const each of [chat, down, added]) expect(await gets(each, 2)).toEqual(RAISED_AND_CLEARED);
});

test('a state file that is damaged is logged, and alerts are still sent', async () => {
  const [dataDir, chat] = [folder(), await chatServer()];
  writeFileSync(join(dataDir, 'alerts.json'), '{"tracked": 1}');
  const { raise, log } = await open({ ALERT_URLS: chat.url }, dataDir);
  raise(ALERT);
  await gets(chat, 1);
  expect(log.lines).toMatchObject([{ level: 'error', reason: 'it is not a list of alerts' }]);
});

test('what waits for a dead channel is bounded', async () => {
  const dataDir = folder();
  const { raise, log, stop } = await open({ ALERT_URLS: (await chatServer(500)).url }, dataDir);
  raise(...Array.from({ length: MAX_WAITING + 7 }, (_, index) => ({ ...ALERT, subject: `${index}` })));
  await stop();
  const { waiting } = JSON.parse(readFileSync(join(dataDir, 'alerts.json'), 'utf8'));
  expect(Object.values(waiting).flat()).toHaveLength(MAX_WAITING);
  expect(log.lines[0]).toMatchObject({ dropped: 7 });
});

test.each([
  ['offers no STARTTLS', { disabledCommands: ['STARTTLS'], allowInsecureAuth: true }, 'starttls', /STARTTLS/],
  ['has an untrusted certificate', {}, 'starttls', /certificate/],
  ['has one on its TLS port', { secure: true }, 'implicit', /certificate/],
] as const)('a remote mail server that %s never gets the password', async (_, options, tls, reason) => {
  const mail = await mailServer(options);
  const settings = settingsOf({ ...ADDRESSES, SMTP_URL: mail.url });
  // As the settings have it for any host but this one.
  settings.email.server.tls = tls;
  await expect(channelsOf(settings)[0].send(NOTICE, NEVER)).rejects.toThrow(reason);
  expect(mail.logins).toBe(0);
});

test("a relay needs no password, and a carrier's name adds no header", async () => {
  const mail = await mailServer({ disabledCommands: ['STARTTLS', 'AUTH'] });
  const [channel] = channelsOf(settingsOf({ ...ADDRESSES, SMTP_URL: `smtp://${LOOPBACK}:${mail.port}` }));
  await channel.send({ ...NOTICE, title: 'x\r\nBcc: eve@example.com' }, NEVER);
  expect(mail.got).toMatchObject([{ to: ['ann@example.com'], headers: expect.not.stringMatching(/^Bcc/m) }]);
});

test("the doctor sends a test only when asked, and gives each channel's own result", async () => {
  const [mail, chat, gone, hook] = [
    await mailServer(),
    await chatServer(),
    await chatServer(404),
    await receiver(200),
  ];
  const examine = async (settings: Record<string, string>, ...flags: string[]) => {
    const { stdout } = await (await Installation.in(folder(), settings)).run('doctor', '--json', ...flags);
    const findings = JSON.parse(stdout).findings.filter(({ check }) => check === 'alerts');
    expect(JSON.stringify(findings)).not.toMatch(/secret|private/);
    return findings.map(({ status, message }) => `${status} ${message.replace(/ at http\S+\d/g, '')}`);
  };
  expect(await examine({})).toEqual([expect.stringMatching(/^advice no channel is set/)]);
  expect(await examine({}, '--test-alert')).toEqual([expect.stringMatching(/^fault no test alert was sent/)]);
  const settings = {
    ...ADDRESSES,
    SMTP_URL: mail.url,
    ALERT_URLS: `${chat.url},${gone.url}`,
    WEBHOOK_URLS: `${hook.url}#events=alert.*`,
    WEBHOOK_SECRET: SECRET,
  };
  expect(await examine(settings)).toEqual([expect.stringMatching(/^ok set, and not tried/)]);
  expect(await examine(settings, '--test-alert')).toEqual([
    'ok email to ann@example.com: the server accepted a test alert',
    'ok chat 1: the server accepted a test alert',
    'fault chat 2: the answer was HTTP 404',
    'ok webhook 1: the server accepted a test alert',
  ]);
  expect([mail.got.length, chat.got.length, hook.got.map(({ data }) => data.alert.condition)]).toEqual([
    1,
    1,
    ['test'],
  ]);
  expect(
    await examine({ ...ADDRESSES, SMTP_URL: `smtp://u:secret@${LOOPBACK}:${mail.port}` }, '--test-alert'),
  ).toEqual(['fault email to ann@example.com: the server refused the user or the password (SMTP 535)']);
});

test('serve tells chat that its database is down, and does not load nodemailer for that', async () => {
  const chat = await chatServer();
  const DATABASE_URL = `postgres://u:secret@${LOOPBACK}:${await freePort()}/calls`;
  const installation = await Installation.in(folder(), {
    DATABASE_URL,
    ALERT_URLS: chat.url,
    PBX_NAME: 'leeds',
  });
  const serve = await installation.serve(['env', 'NODE_DEBUG=esm']);
  const isTold = () => chat.got.find((text) => text.includes('cannot be stored'));
  const text = await until('the alert', isTold, { timeoutMs: 60_000 });
  expect(text).toMatch(/^Alert on leeds: Calls cannot be stored, and wait in the spool\. (?!.*secret)/);
  expect(await serve.stop()).toBe(0);
  expect(['delivery/channels.js', 'nodemailer'].map((name) => serve.stderr.includes(name))).toEqual([
    true,
    false,
  ]);
});

describeAsRoot('a full DATA_DIR')('on a full disk', () => {
  test('an alert is sent, and a restart does not repeat it', async () => {
    const [disk, chat] = [new SmallDisk(join(folder(), 'data'), 2 ** 20), await chatServer()];
    const start = () => open({ ALERT_URLS: chat.url }, disk.folder);
    try {
      await (await start()).stop();
      disk.fill();
      const first = await start();
      first.raise(ALERT);
      await gets(chat, 1);
      await first.stop();
      const second = await start();
      second.raise(ALERT);
      second.clear();
      expect(await gets(chat, 2)).toEqual(RAISED_AND_CLEARED);
      await second.stop();
      expect([...first.log.lines, ...second.log.lines]).toEqual([]);
    } finally {
      disk.unmount();
    }
  });
});
