import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import type { SpeechServer } from '../speech/client.js';
import type { S3Options } from '../storage/s3.js';
import type { EmailSettings } from './email.js';
import { readEnvFile } from './env-file.js';
import { SettingsError } from './error.js';
import { pbxFields, serveFields, storageUrl, storeFields } from './fields.js';
import { suggestion } from './spelling.js';

export { SettingsError };

export interface OidcSettings {
  issuer: string;
  clientId: string;
  clientSecret: string;
  groupsClaims: string[];
  /** Ends in a slash. */
  publicUrl: string;
  rolesFile: string;
}

export type PbxSettings = z.output<z.ZodObject<typeof pbxFields>>;
export type StoreSettings = z.output<z.ZodObject<typeof storeFields>> & { keysDir: string; s3?: S3Options };
export type Settings = PbxSettings & StoreSettings & ServeSettings;
type ServeSettings = z.output<z.ZodObject<typeof serveFields>> & {
  oidc?: OidcSettings;
  email?: EmailSettings;
};

type Values = Record<string, string | undefined>;

/** What `serve` needs, which is everything. */
export function loadSettings(configFile?: string, env: Values = process.env): Settings {
  const values = gather(configFile, env);
  return { ...pbxSettings(values), ...storeSettings(values), ...serveSettings(values) };
}

/** What goes into Asterisk's configuration. */
export function loadPbxSettings(configFile?: string, env: Values = process.env): PbxSettings {
  return pbxSettings(gather(configFile, env));
}

/** What a command needs that never talks to a PBX. */
export function loadStoreSettings(configFile?: string, env: Values = process.env): StoreSettings {
  return storeSettings(gather(configFile, env));
}

/** How `serve` makes an MP3. */
export function loadMergeSettings(configFile?: string, env: Values = process.env) {
  const { gap, silenceDtmf } = serveFields;
  return parse({ gap, silenceDtmf }, gather(configFile, env));
}

/** For a command that may run on a host with no password for the PBX. */
export function loadTrunks(configFile?: string, env: Values = process.env): string[] | undefined {
  return parse({ trunks: pbxFields.trunks }, gather(configFile, env)).trunks;
}

/** Whether other hosts can reach both the calls and their audio. */
export const isShared = ({ databaseUrl, storageUrl }: StoreSettings) => Boolean(databaseUrl && storageUrl);

export function requireShared(settings: StoreSettings, who: string): void {
  required(settings, 'databaseUrl', who);
  required(settings, 'storageUrl', who);
}

function pbxSettings(values: Values): PbxSettings {
  const settings = parse(pbxFields, values);
  const { pauseKeys, resumeKeys } = settings;
  if (pauseKeys !== resumeKeys && (pauseKeys.includes(resumeKeys) || resumeKeys.includes(pauseKeys))) {
    throw new SettingsError(
      'CALLREEL_PAUSE_KEYS and CALLREEL_RESUME_KEYS must be equal, or else neither may contain the other',
    );
  }
  return settings;
}

function serveSettings(values: Values): ServeSettings {
  const parsed = parse(serveFields, values);
  const settings = { ...parsed, email: emailSettings(parsed) };
  const { oidcIssuer: issuer, oidcGroupsClaim: groupsClaims } = settings;
  if (!issuer) return settings;
  const need = (key: 'oidcClientId' | 'oidcClientSecret' | 'publicUrl' | 'rolesFile') =>
    required(settings, key, 'CALLREEL_OIDC_ISSUER');
  const client = { clientId: need('oidcClientId'), clientSecret: need('oidcClientSecret') };
  return {
    ...settings,
    oidc: { issuer, groupsClaims, ...client, publicUrl: need('publicUrl'), rolesFile: need('rolesFile') },
  };
}

function emailSettings(settings: ServeSettings): EmailSettings | undefined {
  if (!(settings.smtpUrl ?? settings.alertFrom ?? settings.alertTo)) return undefined;
  const who = 'an alert by email';
  return {
    server: required(settings, 'smtpUrl', who),
    from: required(settings, 'alertFrom', who),
    to: required(settings, 'alertTo', who),
  };
}

function storeSettings(values: Values): StoreSettings {
  const parsed = parse(storeFields, values);
  const settings = { ...parsed, keysDir: parsed.keysDir ?? join(parsed.dataDir, 'keys') };
  if ((settings.retentionDays ?? 0) > (settings.retentionDetailsDays ?? Infinity))
    throw new SettingsError('CALLREEL_RETENTION_DETAILS_DAYS must not be less than CALLREEL_RETENTION_DAYS');
  if (settings.cdrCopyDir && settings.databaseUrl)
    throw new SettingsError(
      'CALLREEL_CDR_COPY_DIR cannot be used with CALLREEL_DATABASE_URL: a deletion on another host would miss the copies',
    );
  if (settings.mergeThreads === 0) requireShared(settings, 'CALLREEL_MERGE_THREADS=0');
  if (settings.webhookUrls.length > 0)
    required({ webhookSecret: settings.webhookSecret[0] }, 'webhookSecret', 'CALLREEL_WEBHOOK_URLS');
  const { storageUrl: url = '' } = settings;
  return isS3(url) ? { ...settings, s3: s3Options(settings, url) } : settings;
}

/** Undefined if nothing is to be scanned. */
export function speechServerOf(settings: StoreSettings): SpeechServer | undefined {
  const { speechUrl: url, speechModel: model, speechApiKey: apiKey, speechLanguage: language } = settings;
  return url ? { url, model, apiKey, language } : undefined;
}

export const isS3 = (url: string) => /^s3:/i.test(url);

export function s3Options(settings: StoreSettings, url: string): S3Options {
  const need = (key: 's3Endpoint' | 's3AccessKey' | 's3SecretKey') =>
    required(settings, key, 's3:// storage');
  const {
    s3Region: region,
    s3SessionToken: sessionToken,
    s3Encryption: encryption,
    s3KmsKeyId: kmsKeyId,
  } = settings;
  if (kmsKeyId && encryption !== 'aws:kms')
    throw new SettingsError('CALLREEL_S3_KMS_KEY_ID needs CALLREEL_S3_ENCRYPTION=aws:kms');
  const options = { url, region, endpoint: need('s3Endpoint'), encryption, kmsKeyId };
  if (settings.s3Credentials === 'keys')
    return {
      ...options,
      keys: { accessKey: need('s3AccessKey'), secretKey: need('s3SecretKey'), sessionToken },
    };
  if (settings.s3AccessKey)
    throw new SettingsError('CALLREEL_S3_ACCESS_KEY must not be set with CALLREEL_S3_CREDENTIALS=role');
  return { ...options, keys: 'role' };
}

/** For a command's option. */
export function parseStorageUrl(text: string): string {
  const { error } = storageUrl.safeParse(text);
  if (error) throw new SettingsError(`${text} ${error.issues[0]?.message ?? 'is wrong'}`);
  return text;
}

function required<Group, Key extends keyof Group & string>(settings: Group, key: Key, who: string) {
  const value = settings[key];
  if (!value) throw new SettingsError(`${nameOf(key)} is not set, and ${who} needs it`);
  return value;
}

const nameOf = (key: string) => `CALLREEL_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`;

const NAMES = new Set(Object.keys({ ...pbxFields, ...storeFields, ...serveFields }).map(nameOf));

/** An empty value counts as none. A misspelt name is refused, since it would silently leave a default. */
function gather(configFile: string | undefined, env: Values): Values {
  const values: Values = {};
  for (const source of [configFile === undefined ? {} : readEnvFile(configFile), env]) {
    for (const [name, value] of Object.entries(source)) {
      if (NAMES.has(name)) values[name] = value?.trim() || values[name];
      else if (/^CALLREEL_(?!LAB_)/i.test(name))
        throw new SettingsError(`${name} is not a setting${suggestion(name, NAMES)}`);
      else if (source !== env && NAMES.has(`CALLREEL_${name}`)) {
        throw new SettingsError(`${name} is not a setting: write CALLREEL_${name}`);
      }
    }
  }
  return values;
}

function parse<Fields extends z.ZodRawShape>(fields: Fields, values: Values) {
  const input = Object.fromEntries(Object.keys(fields).map((key) => [key, values[nameOf(key)]]));
  const result = z.object(fields).safeParse(input);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new SettingsError(`${nameOf(String(issue?.path[0]))} ${issue?.message ?? 'is wrong'}`);
}

export const sqliteFile = ({ dataDir }: StoreSettings) => join(dataDir, 'callreel.db');

export const hasSqlite = (settings: StoreSettings) => existsSync(sqliteFile(settings));

/** Not for a bucket. */
export const storageFolder = ({ storageUrl, dataDir }: StoreSettings) =>
  storageUrl ? fileURLToPath(storageUrl) : dataDir;
