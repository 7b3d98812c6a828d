import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { until } from '../doctor/finding.js';
import { Serve } from '../doctor/serve.js';
import { run } from '../lib/run.js';
import { type Site, writeNewSettings } from '../settings/new-file.js';
import { type Settings, SettingsError, loadSettings } from '../settings/settings.js';

export const SETTINGS_FILE = '/etc/callreel/callreel.env';
export const AS_SERVICE = 'runuser -u callreel -- ';

/** This Node and this callreel. systemd's PATH may have an older Node, or none. */
export const COMMAND = [process.execPath, fileURLToPath(new URL('main.js', import.meta.url))];

const START_MS = 60_000;
const TEMPLATES = new URL('../../deploy/systemd/', import.meta.url);
const [DATA_DIR, SPOOL_DIR] = ['/var/lib/callreel', '/var/spool/asterisk/callreel'];

/** Makes the service's settings file, unless there is one. True if it did. */
export function prepareSettings(site: Site): boolean {
  if (process.getuid?.() !== 0) throw new SettingsError('Run this as root.');
  mkdirSync(dirname(SETTINGS_FILE), { recursive: true });
  chmodSync(dirname(SETTINGS_FILE), 0o755);
  const isNew = writeNewSettings(SETTINGS_FILE, DATA_DIR, site);
  console.log(`${isNew ? 'Wrote' : 'Kept'} ${SETTINGS_FILE}.`);
  return isNew;
}

/** As the service will have them, whatever this shell's environment says. */
export const serviceSettings = () => loadSettings(SETTINGS_FILE, {});

/** The unit, with `command` in the place of whichever callreel is on systemd's PATH. */
export function withCommand(unit: string, command: string[]): string {
  const hidden = command.find((path) => /^\/(root|home|run\/user|tmp|var\/tmp)\//.test(path));
  if (hidden)
    throw new SettingsError(
      `The service cannot see ${hidden}. Install Node and callreel outside any home or temporary folder.`,
    );
  const quoted = command.map((path) => JSON.stringify(path).replaceAll('%', '%%')).join(' ');
  return unit.replaceAll('/usr/bin/env callreel', () => quoted);
}

/** systemd calls a service started as soon as its program runs, so this waits for it to answer. */
export async function restartService(settings: Settings): Promise<void> {
  const serve = new Serve(settings);
  run('systemctl', 'enable', 'callreel');
  run('systemctl', 'stop', 'callreel');
  if (await serve.isAlive())
    throw new SettingsError(
      `Another program has port ${settings.httpPort}. Stop it, or set CALLREEL_HTTP_PORT.`,
    );
  run('systemctl', 'start', 'callreel');
  const isRunning = () =>
    run('systemctl', 'show', '--value', '-p', 'SubState', 'callreel').trim() === 'running';
  // It listens before it has opened its database.
  const works = () => serve.api.calls({ limit: 1 }).then(Boolean, () => false);
  await until('callreel.service', START_MS, async () => !isRunning() || works()).catch(() => false);
  if (await works()) return;
  const journal = run('journalctl', '--unit=callreel', '--lines=15', '--output=cat');
  throw new Error(`callreel.service did not start. Its log says:\n${journal.trim()}`);
}

/** Installs the user, the folders and the unit for these settings. It is safe to repeat. */
export function installUnit({ spoolDir, cdrCopyDir, cdrPlaybackDir }: Settings): void {
  function install(name: string, to: string, edit = (text: string) => text): void {
    mkdirSync(dirname(to), { recursive: true });
    writeFileSync(to, edit(readFileSync(new URL(name, TEMPLATES), 'utf8').replaceAll(SPOOL_DIR, spoolDir)));
  }
  const copies = cdrCopyDir
    ? `d  ${cdrCopyDir} 0770 asterisk asterisk -
a+ ${cdrCopyDir} - - - - u:callreel:rwx,d:u:callreel:rwx,d:u:asterisk:r-x,d:g::---,d:o::---
d  ${cdrPlaybackDir} 0770 asterisk asterisk -
a+ ${cdrPlaybackDir} - - - - u:callreel:rwx,m::rwx\n`
    : '';
  const writable = cdrCopyDir ? ` ${cdrCopyDir} ${cdrPlaybackDir}` : '';
  install('callreel.sysusers', '/etc/sysusers.d/callreel.conf');
  install('callreel.tmpfiles', '/etc/tmpfiles.d/callreel.conf', (text) => text + copies);
  install('callreel.service', '/etc/systemd/system/callreel.service', (text) =>
    withCommand(text, COMMAND).replace(/^ReadWritePaths=.*/m, (line) => line + writable),
  );
  run('systemd-sysusers', 'callreel.conf');
  run('systemd-tmpfiles', '--create', 'callreel.conf');
  run('chgrp', 'callreel', SETTINGS_FILE);
  chmodSync(SETTINGS_FILE, 0o640);
  run('systemctl', 'daemon-reload');
  console.log(`Installed the user callreel, ${spoolDir} and callreel.service.`);
}
