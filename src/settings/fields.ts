import { resolve } from 'node:path';
import { isSupportedCountry } from 'libphonenumber-js';
import { z } from 'zod';
import { patternOf } from '../calls/model/trunks.js';
import { isPlainToPublic } from '../speech/private-address.js';
import { hasValidFilter } from '../webhooks/targets.js';
import { recipients, sender, smtpServer } from './email.js';

const text = (pattern: RegExp, rule: string) => z.string('is not set').regex(pattern, `must be ${rule}`);

function integer(min: number, max: number) {
  const rule = `a whole number from ${min} to ${max}`;
  return text(/^\d{1,9}$/, rule)
    .transform(Number)
    .refine((value) => value >= min && value <= max, `must be ${rule}`);
}

function oneOf<const Value extends string>(...values: [Value, ...Value[]]) {
  return z
    .string()
    .toLowerCase()
    .pipe(z.enum(values, `must be one of ${values.join(', ')}`));
}

function url(rule: string, accepts: (url: URL) => boolean) {
  return z
    .string('is not set')
    .refine((value) => URL.canParse(value) && accepts(new URL(value)), `must be ${rule}`);
}

const isBare = ({ username, password, search, hash }: URL) => !(username || password || search || hash);
const isWeb = (url: URL) => /^https?:$/.test(url.protocol) && isBare(url);
const isLoopback = ({ hostname }: URL) => /^(127(\.\d+){3}|localhost|\[::1\])$/.test(hostname);
const isBucket = (url: URL) =>
  url.protocol === 's3:' &&
  /^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/.test(url.host) &&
  /^[\w./-]*$/.test(url.pathname);
const isFolder = (url: URL) => url.protocol === 'file:' && url.host === '' && !/%2f|%00/i.test(url.pathname);

const switchedOn = oneOf('true', 'false', 'yes', 'no', 'on', 'off', '1', '0').transform((value) =>
  ['true', 'yes', 'on', '1'].includes(value),
);

/** Set apart by spaces or commas. */
const listOf = <Item extends z.ZodType<unknown, string>>(item: Item, most: number) =>
  z
    .string()
    .transform((value) => value.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(item).max(most, `must list at most ${most}`))
    .default([]);

/** Node puts U+FFFD in place of an environment variable's bytes that are not UTF-8. */
const path = text(/^[^\p{Cc}\uFFFD]{1,1000}$/u, 'a path in UTF-8 of at most 1000 characters').transform(
  (value) => resolve(value),
);
const port = integer(1, 65_535);
const host = text(/^[\w.:%-]{1,253}$/, 'a host name or an IP address').refine(
  (value) => value.split(':').length !== 2,
  'must not hold a port',
);
const secret = text(/^[!-~]{1,256}$/, 'at most 256 printable ASCII characters with no space');

// These are written into Asterisk's configuration and dialplan, which have no way to quote the rest.
const pbxUser = text(/^[\w.-]{1,64}$/, '1 to 64 of A-Z a-z 0-9 _ . -')
  .refine((value) => value.toLowerCase() !== 'general', 'must not be "general", a section of Asterisk')
  .default('callreel');
const pbxPassword = text(
  /^(?!>)[!-[\]-~]{1,128}$/,
  'at most 128 printable ASCII characters with no space, no backslash and no ">" first',
);
const keys = text(/^[\d*#A-D]{1,8}$/i, '1 to 8 of 0-9 * # A-D').toUpperCase();
const spoolDir = z
  .string()
  .transform((value) => resolve(value))
  .pipe(text(/^[\w./+@ -]{1,200}$/, 'a path of at most 200 of A-Z a-z 0-9 _ . / + @ - and space'));

/** serve reads the list by AMI, which cuts a variable at 1,023 characters. */
export const MAX_ENDPOINT_LIST = 1000;
const endpoints = z
  .string()
  .transform((value) => value.split(/[\s,;]+/).filter(Boolean))
  .pipe(
    z.array(
      // People paste a dial string's start, or a name in quotes.
      z
        .string()
        .transform((name) => name.replace(/["'“”‘’]/g, '').replace(/^\w+\//, ''))
        .pipe(text(/^([\w.@+-]{1,80}\*?|\*)$/, 'endpoint names, like carrier-a,backup*')),
    ),
  )
  .refine((names) => names.length > 0, 'must name an endpoint, or be none')
  .refine(
    (names) => patternOf(names).length <= MAX_ENDPOINT_LIST,
    `must be shorter than ${MAX_ENDPOINT_LIST} characters: a * at the end of a name matches many endpoints`,
  )
  .transform((names) => (names.join().toLowerCase() === 'none' ? [] : names));

export const storageUrl = url(
  'like s3://BUCKET/PREFIX or file:///FOLDER',
  (url) => isBare(url) && (isBucket(url) || isFolder(url)),
);

const receiverUrl = url(
  'http or https URLs with no user or password',
  ({ protocol, username, password }) => /^https?:$/.test(protocol) && !username && !password,
);

/** People paste them in quotes or angle brackets, or with semicolons between. */
const chatUrls = z
  .string()
  .max(10_000, 'must be at most 10000 characters')
  .transform((value) => value.replace(/["'“”‘’<>]|;(?=\s|$|["'“‘<]?https?:)/g, ' '))
  .pipe(listOf(receiverUrl, 10).unwrap())
  .transform((urls) => [...new Set(urls)])
  .default([]);

const network = z
  .union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], 'must be IP addresses, or networks like 10.0.0.0/8')
  .refine((value) => !value.endsWith('/0'), 'must not trust every address');

/** A browser names only a page's scheme, host and port, so the rest of a pasted address is dropped. */
const origin = url(
  'origins like https://crm.example.com, each named in full: "*" and "null" are not allowed',
  ({ protocol, hostname, username, password }) =>
    /^https?:$/.test(protocol) && /^([\w.-]{1,253}|\[[\da-f:]+\])$/.test(hostname) && !username && !password,
).transform((value) => new URL(value).origin);

/** People paste the server's bare address, or that of the endpoint. */
const speechUrl = url('like http://127.0.0.1:8080/v1, with no user, password or query', isWeb)
  .transform((value) => new URL(value))
  .refine((url) => !isPlainToPublic(url), 'must use https, since its address is not a private one')
  .transform(({ origin, pathname }) =>
    pathname === '/' ? `${origin}/v1` : origin + pathname.replace(/(\/audio\/transcriptions)?\/*$/, ''),
  );

/** Whisper knows no regions, so en-GB is en. */
const speechLanguage = text(/^(auto|[a-z]{2,3}([_-][a-z\d]{2,4})?)$/i, 'a language code such as en, or auto')
  .toLowerCase()
  .transform((value) => value.replace(/[_-].*/, ''));

function toRetentionRule(rule: string): [tag: string, days: number] {
  const [tag = '', days] = rule.split('=');
  return [tag, days === 'forever' ? Infinity : Number(days)];
}

/** Each key is a setting: ariUrl is CALLREEL_ARI_URL. */
export const pbxFields = {
  ariUrl: url('like http://127.0.0.1:8088, with no user or password', isWeb)
    .transform((value) => new URL(value).href.replace(/(\/ari)?\/*$/, ''))
    .default('http://127.0.0.1:8088'),
  ariUser: pbxUser,
  ariPassword: pbxPassword,
  amiHost: host.default('127.0.0.1'),
  amiPort: port.default(5038),
  amiUser: pbxUser,
  amiPassword: pbxPassword,
  spoolDir: spoolDir.default('/var/spool/asterisk/callreel'),
  pauseKeys: keys.default('#1'),
  resumeKeys: keys.default('#3'),
  /** Empty for `none`. */
  trunks: endpoints.optional(),
  pbxLinks: endpoints.default([]),
  rulesFile: path.optional(),
};

export const storeFields = {
  dataDir: path.prefault('data'),
  databaseUrl: url('like postgres://USER:PASSWORD@HOST/DATABASE', ({ protocol }) =>
    /^postgres(ql)?:$/.test(protocol),
  ).optional(),
  storageUrl: storageUrl.optional(),
  s3Endpoint: url('like https://HOST[:PORT]', (url) => isWeb(url) && url.pathname === '/').optional(),
  s3Region: text(/^[\w-]{1,64}$/, 'a region such as us-east-1').default('us-east-1'),
  s3AccessKey: secret.optional(),
  s3SecretKey: secret.optional(),
  s3SessionToken: text(/^[!-~]{1,8192}$/, 'at most 8192 printable ASCII characters with no space').optional(),
  s3Credentials: oneOf('keys', 'role').default('keys'),
  s3Encryption: oneOf('aes256', 'aws:kms').optional(),
  s3KmsKeyId: text(/^[\w:/-]{1,2048}$/, "a KMS key's id, alias or ARN").optional(),
  pbxName: text(/^[\w.:-]{1,100}$/, '1 to 100 of A-Z a-z 0-9 _ . : -').optional(),
  mergeThreads: integer(0, 256).optional(),
  speechUrl: speechUrl.optional(),
  speechModel: text(/^[!-~]{1,200}$/, 'the name of a model').default('whisper-1'),
  speechApiKey: text(/^[!-~]{1,4096}$/, 'at most 4096 printable ASCII characters with no space').optional(),
  speechLanguage: speechLanguage.default('en'),
  spokenCards: oneOf('flag', 'redact').default('flag'),
  transcripts: oneOf('keep', 'discard').default('keep'),
  keysDir: path.optional(),
  ageRecipients: listOf(text(/^age1[a-z0-9]{58}$/, 'public keys like age1…, and never a secret one'), 8),
  retentionDays: integer(1, 36_500).optional(),
  cdrCopyDir: path.optional(),
  cdrPlaybackDir: path.default('/var/lib/asterisk/playback'),
  retentionDetailsDays: integer(1, 36_500).optional(),
  country: z
    .string()
    .toUpperCase()
    .transform((value) => value.replace(/^UK$/, 'GB'))
    .refine((value) => isSupportedCountry(value), 'must be a country of two letters, such as GB or US')
    .optional(),
  retentionTags: listOf(
    text(/^[\w.:-]{1,64}=([1-9]\d{0,4}|forever)$/, 'a list like dispute=2555,sample=forever'),
    100,
  )
    .refine(
      (rules) => new Set(rules.map((rule) => rule.split('=')[0])).size === rules.length,
      'names a tag twice',
    )
    .transform((rules) => new Map(rules.map(toRetentionRule))),
  webhookUrls: listOf(
    receiverUrl.refine(
      hasValidFilter,
      'must name known events in a filter, as in #events=call.erased+recording.*',
    ),
    10,
  ),
  webhookSecret: listOf(text(/^whsec_[A-Za-z0-9+/]{32,86}={0,2}$/, 'whsec_ and 24 to 64 bytes in base64'), 3),
  logLevel: oneOf('debug', 'info', 'warn', 'error').default('info'),
};

export const serveFields = {
  httpHost: host.default('127.0.0.1'),
  httpPort: port.default(8090),
  trustedProxies: listOf(network, 100),
  corsOrigins: listOf(origin, 100),
  oidcIssuer: url(
    'an https URL',
    (url) => isWeb(url) && (url.protocol === 'https:' || isLoopback(url)),
  ).optional(),
  oidcClientId: secret.optional(),
  oidcClientSecret: secret.optional(),
  oidcGroupsClaim: listOf(text(/^[!-~]{1,200}$/, "a claim's name"), 10).transform((names) =>
    names.length > 0 ? names : ['groups'],
  ),
  publicUrl: url('like https://calls.example.com', isWeb)
    .transform((value) => value.replace(/\/*$/, '/'))
    .optional(),
  rolesFile: path.optional(),
  agiHost: host.default('127.0.0.1'),
  agiPort: port.default(4573),
  adminToken: secret,
  gap: oneOf('skip', 'silence', 'tone').default('skip'),
  onHold: oneOf('record', 'skip').default('record'),
  silenceDtmf: switchedOn.default(true),
  longPauseSeconds: integer(1, 86_400).default(120),
  pauseLimitSeconds: integer(1, 86_400).optional(),
  alertUrls: chatUrls,
  smtpUrl: smtpServer.optional(),
  alertFrom: sender.optional(),
  alertTo: recipients.optional(),
};
