import { userInfo } from 'node:os';
import { SettingsError, type StoreSettings, loadStoreSettings } from '../settings/settings.js';
import { ANY_PBX } from '../queue/sqlite.js';
import { reasonOf } from '../lib/errors.js';
import { type Backend, type BackendOptions, openBackend, requireSqlite, requireUsable } from './backend.js';
import { type Services, openServices } from './services.js';
import { fail } from './command.js';
import { silentLog } from './log.js';

/** Runs a command on an installation that exists. A database or storage that is down is exit status 1. */
export async function withBackend(
  configFile: string | undefined,
  work: (backend: Backend, settings: StoreSettings) => Promise<void>,
  options: BackendOptions = {},
): Promise<void> {
  const settings = loadStoreSettings(configFile);
  if (!settings.databaseUrl && !options.acceptsLoss) requireSqlite(settings);
  const backend = await openBackend(settings, silentLog(), ANY_PBX, options);
  try {
    await requireUsable(backend.database, settings);
    await work(backend, settings);
  } catch (error) {
    if (error instanceof SettingsError) throw error;
    fail(`cannot go on: ${reasonOf(error)}`);
  } finally {
    await backend.close();
  }
}

export function withServices(
  configFile: string | undefined,
  work: (services: Services, settings: StoreSettings) => Promise<void>,
  options?: BackendOptions,
): Promise<void> {
  const error = (fields: object, message: string) => fail(`${message}: ${Object.values(fields).join(': ')}`);
  const log = Object.assign(silentLog(), { error });
  return withBackend(
    configFile,
    async (backend, settings) => work(await openServices(settings, backend, log), settings),
    options,
  );
}

/** A command's name in the audit log. No token can have a colon in its name. */
export function commandActor(): string {
  try {
    return `cli:${process.env.SUDO_USER ?? userInfo().username}`;
  } catch {
    // A container may run as a user with no name.
    return `cli:${process.getuid?.() ?? ''}`;
  }
}
