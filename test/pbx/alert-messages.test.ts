import { describe, expect, test } from '@jest/globals';
import { chatServer, mailServer } from '../alerts/receivers.js';
import { SECRET, receiver } from '../compliance/receiver.js';
import { labVersions } from '../lab/asterisk-install.js';
import { until } from '../lab/wait.js';
import { Installation } from './doctor-installation.js';

describe('a running serve', () => {
  const installation = new Installation(labVersions[0]);

  test('tells once that the link is down, though it restarts, and then that it is back', async () => {
    const { app, pbx } = installation;
    const [mail, chat, hook] = [await mailServer(), await chatServer(), await receiver(200)];
    Object.assign(app.settings, {
      PBX_NAME: 'leeds',
      SMTP_URL: mail.url,
      ALERT_FROM: 'pbx@example.com',
      ALERT_TO: 'ann@example.com',
      ALERT_URLS: chat.url,
      WEBHOOK_URLS: `${hook.url}#events=alert.*`,
      WEBHOOK_SECRET: SECRET,
    });
    // This host's disk may be nearly full, which is an alert too.
    const heard = () =>
      [
        mail.got.map(({ subject }) => subject),
        chat.got.map((text) => text.split('.')[0]),
        hook.got.map(({ type, data }) => `${type} ${data.alert.condition}`),
      ].map((lines) => lines.filter((line) => line.includes('link')));
    const allHear = (count: number) =>
      until(`${count} messages`, () => heard().every(({ length }) => length >= count), { timeoutMs: 90_000 });

    await app.start();
    await pbx.kill();
    await allHear(1);
    expect(await app.stop()).toBe(0);
    await app.start({ waitUntilReady: false });
    const isFiring = async () =>
      /^callreel_\w+\{.*condition="link_down".*\} 1$/m.test(await (await app.fetch('/metrics')).text());
    await until('the alert to fire again', isFiring, { timeoutMs: 60_000, intervalMs: 500 });
    await pbx.restart();
    await allHear(2);

    const headlines = ['Alert', 'Cleared'].map((word) => `${word} on leeds: The link to the PBX is down`);
    expect(heard()).toEqual([
      headlines.map((headline) => `[callreel] ${headline}`),
      headlines,
      ['alert.raised link_down', 'alert.cleared link_down'],
    ]);
    expect(app.output).not.toMatch(/secret|private/);
  }, 240_000);
});
