import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { run } from '../lib/run.js';
import { type Site, writeNewSettings } from '../settings/new-file.js';
import { type Settings, SettingsError, loadSettings } from '../settings/settings.js';

export const SETTINGS_FILE = '/etc/callreel/callreel.env';
export const AS_SERVICE = 'runuser -u callreel -- ';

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
    text.replace(/^ReadWritePaths=.*/m, (line) => line + writable),
  );
  run('systemd-sysusers', 'callreel.conf');
  run('systemd-tmpfiles', '--create', 'callreel.conf');
  run('chgrp', 'callreel', SETTINGS_FILE);
  chmodSync(SETTINGS_FILE, 0o640);
  run('systemctl', 'daemon-reload');
  console.log(`Installed the user callreel, ${spoolDir} and callreel.service.`);
}
