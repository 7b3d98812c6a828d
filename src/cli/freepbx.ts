import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Command } from 'commander';
import { z } from 'zod';
import { readConfig } from '../asterisk/config-file.js';
import { writePbxConfig } from '../asterisk/pbx-config.js';
import { CDR_COPY_FOLDER, removeAllCopies } from '../freepbx/cdr-copies.js';
import { addIncludes, namedEndpoints, removeIncludes, setChownExceptions } from '../freepbx/custom-files.js';
import { extensions, rewriteDialplan } from '../freepbx/dialplan.js';
import { extensionSettingsIn, ignoredSettings } from '../freepbx/ignored-settings.js';
import { ETC_DIR, isFreePbx } from '../freepbx/site.js';
import { freePbxTrunks } from '../freepbx/trunks.js';
import { run } from '../lib/run.js';
import { SettingsError } from '../settings/error.js';
import { failingInOneLine } from './command.js';
import { proposeCountry } from './country-proposal.js';
import {
  AS_SERVICE,
  COMMAND,
  SETTINGS_FILE,
  installUnit,
  prepareSettings,
  restartService,
  serviceSettings,
} from './systemd.js';

const MODULE = new URL('../../deploy/freepbx/callreel', import.meta.url);

/** What the module knows at Apply Config. */
const site = z.object({
  dialplan: extensions,
  globals: z.record(z.string(), z.string()),
  trunkUsers: z.array(z.string()),
});

export function freePbxCommand(): Command {
  const install = new Command('install')
    .description('as root: install or upgrade the FreePBX module and the service; safe to repeat')
    .option('--cdr-playback', "keep a plain copy of each new MP3 for FreePBX's CDR report and UCP")
    .option('--no-cdr-playback', 'delete those copies, and make no more')
    .action(({ cdrPlayback }: { cdrPlayback?: boolean }) => failingInOneLine(() => installAll(cdrPlayback)));

  // The module runs these two, as FreePBX's user, who may not read our settings.
  const hook = new Command('hook').argument('<etc-dir>').action((etcDir: string) =>
    failingInOneLine(async () => {
      const { data } = site.safeParse(JSON.parse(await text(process.stdin)));
      if (!data) throw new Error('the module is of another release: run "callreel freepbx install" as root');
      const { dialplan, globals, trunkUsers } = data;
      const changed = rewriteDialplan(dialplan, addIncludes(etcDir));
      const { alternatives } = freePbxTrunks(globals, namedEndpoints(etcDir), trunkUsers);
      console.log(JSON.stringify({ changed, trunks: alternatives }));
    }),
  );
  const unhook = new Command('unhook')
    .argument('<etc-dir>')
    .action((etcDir: string) => failingInOneLine(() => removeIncludes(etcDir)));

  return new Command('freepbx')
    .description('set up callreel on FreePBX')
    .addCommand(install)
    .addCommand(hook, { hidden: true })
    .addCommand(unhook, { hidden: true });
}

async function installAll(cdrPlayback?: boolean): Promise<void> {
  if (!isFreePbx(ETC_DIR)) throw new SettingsError(`There is no FreePBX in ${ETC_DIR}.`);
  const { country, countryAdvice } = proposeCountry(ETC_DIR);
  if (prepareSettings({ onFreePbx: true, country })) console.log(countryAdvice);
  if (cdrPlayback !== undefined) await setCdrPlayback(cdrPlayback);
  const settings = serviceSettings();
  if (![settings.pauseKeys, settings.resumeKeys].every((keys) => keys.startsWith('#')))
    throw new SettingsError(
      "On FreePBX the pause and resume keys must begin with #, since FreePBX's own codes begin with *.",
    );

  const ignored = ignoredSettings(
    readConfig(ETC_DIR, 'extensions.conf').lines,
    extensionSettingsIn(run('asterisk', '-rx', 'database show AMPUSER')),
    settings,
  );

  const { spoolDir, dataDir, keysDir, cdrCopyDir, cdrPlaybackDir } = settings;
  setChownExceptions(ETC_DIR, [
    spoolDir,
    dataDir,
    keysDir,
    ...(cdrCopyDir ? [cdrCopyDir, cdrPlaybackDir] : []),
  ]);
  installUnit(settings);
  await writePbxConfig(settings, ETC_DIR, ETC_DIR);
  // AMI will not show ari.conf to the doctor, which then reads it from the disk.
  run('chgrp', 'callreel', join(ETC_DIR, 'ari_callreel.conf'));

  const folder = join(freePbxSetting('AMPWEBROOT'), 'admin/modules/callreel');
  rmSync(folder, { recursive: true, force: true });
  cpSync(MODULE, folder, { recursive: true });
  writeFileSync(join(folder, 'command.json'), JSON.stringify(COMMAND));
  // A Node or a callreel in root's home would fail only at Apply Config.
  run('runuser', '-u', freePbxSetting('AMPASTERISKWEBUSER'), '--', ...COMMAND, 'freepbx', '--help');
  console.log(run('fwconsole', 'ma', 'install', 'callreel').trim());
  await restartService(settings);
  if (ignored.length > 0) console.log("\ncallreel does not honour all of this FreePBX's recording settings:");
  for (const { message, remedy } of ignored) console.log(`- ${message}\n  ${remedy}`);
  console.log(`
Started callreel.service. Now click Apply Config in FreePBX, or run "fwconsole reload". Then check it:
  ${AS_SERVICE}callreel doctor --config ${SETTINGS_FILE} --test-call`);
}

function freePbxSetting(name: string): string {
  const value = /\[(.*)\]\s*$/.exec(run('fwconsole', 'setting', name))?.[1];
  if (value === undefined) throw new Error(`fwconsole does not give the setting ${name}`);
  return value;
}

async function setCdrPlayback(isOn: boolean): Promise<void> {
  const before = serviceSettings();
  if (!isOn && before.cdrCopyDir) {
    run('systemctl', 'stop', 'callreel');
    await removeAllCopies(before.cdrCopyDir, before.cdrPlaybackDir);
  }
  const others = readFileSync(SETTINGS_FILE, 'utf8')
    .replace(/^CALLREEL_CDR_\w+=.*\n?/gm, '')
    .trimEnd();
  const monitor = freePbxSetting('MIXMON_DIR') || join(freePbxSetting('ASTSPOOLDIR'), 'monitor');
  const lines = [
    `CALLREEL_CDR_COPY_DIR=${join(monitor, CDR_COPY_FOLDER)}`,
    `CALLREEL_CDR_PLAYBACK_DIR=${freePbxSetting('AMPPLAYBACK')}`,
  ];
  writeFileSync(SETTINGS_FILE, `${[others, ...(isOn ? lines : [])].join('\n')}\n`);
}
