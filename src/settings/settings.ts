import { join } from 'node:path';
import { z } from 'zod';
import type { S3Options } from '../storage/s3.js';
import { readEnvFile } from './env-file.js';
import { SettingsError } from './error.js';
import { pbxFields, serveFields, storeFields } from './fields.js';
import { suggestion } from './spelling.js';

export { SettingsError };

export type PbxSettings = z.output<z.ZodObject<typeof pbxFields>>;
export type StoreSettings = z.output<z.ZodObject<typeof storeFields>> & { keysDir: string; s3?: S3Options };
export type Settings = PbxSettings & StoreSettings & z.output<z.ZodObject<typeof serveFields>>;

type Values = Record<string, string | undefined>;

/** What `serve` needs, which is everything. */
export function loadSettings(configFile?: string, env: Values = process.env): Settings {
  const values = gather(configFile, env);
  return { ...pbxSettings(values), ...storeSettings(values), ...parse(serveFields, values) };
}

/** What goes into Asterisk's configuration. */
export function loadPbxSettings(configFile?: string, env: Values = process.env): PbxSettings {
  return pbxSettings(gather(configFile, env));
}

/** What a command needs that never talks to a PBX. */
export function loadStoreSettings(configFile?: string, env: Values = process.env): StoreSettings {
  return storeSettings(gather(configFile, env));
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

function storeSettings(values: Values): StoreSettings {
  const parsed = parse(storeFields, values);
  const settings = { ...parsed, keysDir: parsed.keysDir ?? join(parsed.dataDir, 'keys') };
  if (settings.mergeThreads === 0) requireShared(settings, 'CALLREEL_MERGE_THREADS=0');
  if (settings.webhookUrls.length > 0) required(settings, 'webhookSecret', 'CALLREEL_WEBHOOK_URLS');
  const { storageUrl: url, s3Region: region } = settings;
  if (!url || !/^s3:/i.test(url)) return settings;
  const need = (key: 's3Endpoint' | 's3AccessKey' | 's3SecretKey') =>
    required(settings, key, 's3:// storage');
  const s3 = {
    url,
    region,
    endpoint: need('s3Endpoint'),
    accessKey: need('s3AccessKey'),
    secretKey: need('s3SecretKey'),
  };
  return { ...settings, s3 };
}

function required<Key extends string>(settings: Partial<Record<Key, string>>, key: Key, who: string): string {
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
