import { isIPv4 } from 'node:net';
import { z } from 'zod';

export interface SmtpServer {
  host: string;
  port: number;
  /** With `optional`, STARTTLS is used if it is offered, and the certificate is not checked. */
  tls: 'implicit' | 'starttls' | 'optional';
  auth?: { user: string; pass: string };
}

export interface EmailSettings {
  server: SmtpServer;
  from: { name: string; address: string };
  to: string[];
}

const MAX_RECIPIENTS = 10;

const limited = z.string().max(2000, 'must be at most 2000 characters');
const isAddress = (text: string) => text.length <= 254 && z.regexes.html5Email.test(text);

/** nodemailer is never given the URL, since it would take options from a query, even one that turns TLS off. */
function toSmtpServer(text: string): SmtpServer | undefined {
  const { protocol, username, password, hostname, port, pathname, search, hash } = new URL(text);
  if (!/^smtps?:$/.test(protocol) || pathname.length > 1 || search || hash || port === '0') return undefined;
  if (!/^([\w.-]+|\[.+\])$/.test(hostname) || !username !== !password) return undefined;
  const auth = username
    ? { user: decodeURIComponent(username), pass: decodeURIComponent(password) }
    : undefined;
  // nodemailer would ask DNS for localhost.
  const host = hostname.replace(/^localhost$/i, '127.0.0.1').replace(/[[\]]/g, '');
  const isLoopback = host === '::1' || (isIPv4(host) && host.startsWith('127.'));
  if (protocol === 'smtps:') return { host, port: Number(port || 465), tls: 'implicit', auth };
  const tls = auth && !isLoopback ? 'starttls' : 'optional';
  return { host, port: Number(port || (auth ? 587 : 25)), tls, auth };
}

export const smtpServer = limited.transform((text, context) => {
  try {
    const server = toSmtpServer(text);
    if (server) return server;
  } catch {
    // The error would hold the URL, and so the password.
  }
  context.addIssue(
    'must be like smtp://USER:PASSWORD@HOST:587, smtps://USER:PASSWORD@HOST or smtp://HOST. ' +
      'In the user and the password, write # as %23, / as %2F, ? as %3F and % as %25',
  );
  return z.NEVER;
});

export const sender = limited
  .transform((text) => {
    const [, name = '', address = text] = /^([^<>\p{Cc}]{0,100})<([^<>]*)>$/u.exec(text) ?? [];
    return { name: name.replace(/["“”]/g, '').trim(), address: address.trim() };
  })
  .refine(
    ({ address }) => isAddress(address),
    'must be one address, like pbx@example.com or PBX <pbx@example.com>',
  );

/** A list as a mail program copies it. The names before `<address>` are dropped. */
export const recipients = limited
  .transform((text) =>
    text
      .replace(/["“][^"“”]*["”]\s*(?=<)/g, ' ')
      .replace(/(?<=^|[\s,;>])[^@,;<>]*(?=<)/g, '')
      .split(/[\s,;<>"“”‘’]+/)
      .map((word) => word.replace(/^mailto:|^'|'$/gi, ''))
      .filter(Boolean),
  )
  .refine(
    (addresses) => addresses.length > 0 && addresses.every(isAddress),
    'must be email addresses, like ann@example.com, "Lee, Bo" <bo@example.com>',
  )
  .transform((addresses) => [...new Map(addresses.map((each) => [each.toLowerCase(), each])).values()])
  .refine((addresses) => addresses.length <= MAX_RECIPIENTS, `must list at most ${MAX_RECIPIENTS}`);
