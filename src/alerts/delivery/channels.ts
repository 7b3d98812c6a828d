import { hostname } from 'node:os';
import { abortable } from '../../lib/deadline.js';
import { sha256 } from '../../lib/digest.js';
import type { EmailSettings } from '../../settings/email.js';
import type { Settings } from '../../settings/settings.js';
import type { AlertType } from '../../webhooks/events.js';
import { postJson, signatureHeaders } from '../../webhooks/post.js';
import { toTarget } from '../../webhooks/targets.js';
import { type Origin, toChat, toEmail, toWebhook } from './messages.js';
import { type Notice, keyOf, typeOf } from './notices.js';

/** One address that hears of alerts. None needs the database or the disk, since those may be what is wrong. */
export interface Channel {
  id: string;
  /** It holds no secret, and nor does an error of `send`. */
  name: string;
  kind: 'email' | 'chat' | 'webhook';
  types: readonly AlertType[];
  /** Resolves once the other side has accepted it. It has a deadline. */
  send(notice: Notice, stopping: AbortSignal): Promise<void>;
}

const BOTH_TYPES = ['alert.raised', 'alert.cleared'] as const;
/** Some mail servers delay their greeting on purpose. */
const SMTP_DEADLINE_MS = 30_000;

export function channelsOf(settings: Settings): Channel[] {
  const { email, alertUrls, webhookUrls, webhookSecret, pbxName, httpPort, publicUrl } = settings;
  const origin = { pbx: pbxName ?? `${hostname()}:${httpPort}`, dashboardUrl: publicUrl ?? null };
  const channels = [
    // Each has an email of its own, so that one who is refused is retried alone.
    ...(email?.to.map((address) => emailChannel(address, email, origin)) ?? []),
    ...alertUrls.map((url, index) => chatChannel(url, index + 1, origin)),
    ...webhookUrls.map((url, index) => webhookChannel(url, index + 1, webhookSecret, origin)),
  ];
  return channels.filter(({ types }) => types.length > 0);
}

function emailChannel(to: string, { server, from }: EmailSettings, origin: Origin): Channel {
  const { host, port, tls, auth } = server;
  const send = async (notice: Notice, signal: AbortSignal) => {
    const { createTransport } = await import('nodemailer');
    const transport = createTransport({
      host,
      port,
      auth,
      secure: tls === 'implicit',
      requireTLS: tls === 'starttls',
      tls: { rejectUnauthorized: tls !== 'optional' },
    });
    // RFC 3834's header keeps out-of-office replies away.
    const headers = { 'Auto-Submitted': 'auto-generated' };
    await transport
      .sendMail({ from, to: { name: '', address: to }, headers, signal, ...toEmail(notice, origin) })
      .catch(withoutPassword);
  };
  return {
    id: `email ${to}`,
    name: `email to ${to}`,
    kind: 'email',
    types: BOTH_TYPES,
    send: (notice, stopping) => abortable(SMTP_DEADLINE_MS, stopping, (signal) => send(notice, signal)),
  };
}

/** A server's answer to AUTH may repeat what it was sent. */
function withoutPassword(error: unknown): never {
  const { command, responseCode } = error as { command?: string; responseCode?: number };
  if (!command?.startsWith('AUTH')) throw error;
  throw new Error(`the server refused the user or the password (SMTP ${responseCode ?? 'error'})`);
}

function chatChannel(url: string, position: number, origin: Origin): Channel {
  return {
    id: `chat ${sha256(url).slice(0, 16)}`,
    name: `chat ${position} at ${new URL(url).origin}`,
    kind: 'chat',
    types: BOTH_TYPES,
    send: (notice, stopping) =>
      postJson(url, JSON.stringify(toChat(notice, origin)), stopping).then(requireOk),
  };
}

/** Not through the outbox, which waits for the database, and may deliver a raise after its clear. */
function webhookChannel(setting: string, position: number, secrets: string[], origin: Origin): Channel {
  const target = toTarget(setting);
  const types = BOTH_TYPES.filter((type) => target.types.includes(type));
  return {
    id: `webhook ${target.id} ${types.join()}`,
    name: `webhook ${position} at ${target.origin}`,
    kind: 'webhook',
    types,
    send(notice, stopping) {
      const id = `msg_${sha256(`${origin.pbx} ${keyOf(notice)} ${notice.raisedAt} ${typeOf(notice)}`).slice(0, 32)}`;
      const payload = JSON.stringify(toWebhook(notice, origin));
      return postJson(target.url, payload, stopping, signatureHeaders(id, payload, secrets)).then(requireOk);
    },
  };
}

function requireOk({ ok, status }: Response): void {
  if (!ok) throw new Error(`the answer was HTTP ${status}`);
}
