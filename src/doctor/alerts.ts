import { type Channel, channelsOf } from '../alerts/delivery/channels.js';
import { reasonOf } from '../lib/errors.js';
import type { Settings } from '../settings/settings.js';
import { type Verdict, advice, fault, ok } from './finding.js';

const REMEDIES: Record<Channel['kind'], string> = {
  email:
    'Check CALLREEL_SMTP_URL, ALERT_FROM and ALERT_TO. Port 465 needs smtps://. A password needs TLS, with a certificate that this host trusts.',
  chat: "Copy the chat's incoming webhook into CALLREEL_ALERT_URLS again, and see that this host can reach it.",
  webhook:
    'See that the receiver is up, has CALLREEL_WEBHOOK_SECRET, and accepts an event with no data.call.',
};

/** With a test, one check for each channel. */
export function checkAlerts(settings: Settings, withTest: boolean): (() => Verdict | Promise<Verdict>)[] {
  const channels = channelsOf(settings);
  if (channels.length === 0) {
    const remedy =
      'Set CALLREEL_ALERT_URLS for chat, or CALLREEL_SMTP_URL, ALERT_FROM and ALERT_TO for email.';
    return withTest
      ? [() => fault('no test alert was sent, since no channel is set', remedy)]
      : [() => advice('no channel is set, so only the dashboard and the metrics show an alert', remedy)];
  }
  if (withTest) return channels.map((channel) => () => sendTest(channel));
  return [
    () => ok(`set, and not tried without --test-alert: ${channels.map(({ name }) => name).join(', ')}`),
  ];
}

async function sendTest(channel: Channel): Promise<Verdict> {
  const now = Date.now();
  const notice = {
    condition: 'test' as const,
    subject: null,
    title: 'This is a test',
    detail: 'Somebody ran callreel doctor --test-alert, and you need do nothing.',
    raisedAt: now,
    clearedAt: channel.types.includes('alert.raised') ? null : now,
  };
  try {
    await channel.send(notice, new AbortController().signal);
    return ok(`${channel.name}: the server accepted a test alert`);
  } catch (error) {
    return fault(`${channel.name}: ${reasonOf(error)}`, REMEDIES[channel.kind]);
  }
}
