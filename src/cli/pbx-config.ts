import { existsSync } from 'node:fs';
import path from 'node:path';
import { type Command, Option } from 'commander';
import { applyConfig, makeSpool, parentOf } from '../asterisk/apply-config.js';
import { USE_THE_MODULE, isFreePbx } from '../freepbx/site.js';
import { run } from '../lib/run.js';
import { writePbxConfig } from '../asterisk/pbx-config.js';
import { SettingsError, loadPbxSettings } from '../settings/settings.js';
import { reasonOf } from '../lib/errors.js';
import { type Configured, configuredCommand, fail } from './command.js';
import { proposeTrunks } from './trunk-proposal.js';

interface Options extends Configured {
  out: string;
  installedIn?: string;
  apply?: true;
}

/** The folder is named in the dialplan, where other characters have meanings. */
const PLAIN_PATH = /^[\w./+@ -]{1,200}$/;

export function pbxConfigCommand(): Command {
  return configuredCommand('pbx-config')
    .description('write the Asterisk include files and tones for the current settings')
    .requiredOption('--out <dir>', 'where to write them, usually /etc/asterisk')
    .option('--installed-in <dir>', 'where Asterisk will find them, if you copy them there from --out')
    .addOption(
      new Option(
        '--apply',
        'also add the #include lines, with a backup of each file, and reload Asterisk',
      ).conflicts('installedIn'),
    )
    .action(async ({ out, installedIn, apply, config }: Options) => {
      const settings = loadPbxSettings(config);
      const home = path.resolve(installedIn ?? out);
      if (!PLAIN_PATH.test(home)) {
        const flag = installedIn === undefined ? '--out' : '--installed-in';
        throw new SettingsError(
          `${flag} must be a path of at most 200 letters, digits, spaces and _ . / + @ -`,
        );
      }
      if (apply && isFreePbx(home))
        throw new SettingsError(`FreePBX owns the files in ${home}. ${USE_THE_MODULE}`);
      if (apply && !existsSync(path.join(home, 'extensions.conf')))
        throw new SettingsError(`--apply needs Asterisk's own folder, and ${home} has no extensions.conf`);
      if (!settings.trunks && !isFreePbx(home))
        throw new SettingsError(
          `CALLREEL_TRUNKS is not set, so nothing was written.\n${proposeTrunks(home).advice}`,
        );
      try {
        const names = await writePbxConfig(settings, out, home);
        console.log(
          `Wrote ${names.length} include files and the tones to ${out}. Asterisk must be able to read them.`,
        );
        if (apply) applyAndReload(home, names, settings.spoolDir);
        else console.log(isFreePbx(home) ? USE_THE_MODULE : instructions(home, names));
      } catch (error) {
        fail(`callreel: cannot write to ${out}: ${reasonOf(error)}`);
      }
    });
}

function applyAndReload(etcDir: string, names: string[], spoolDir: string): void {
  if (makeSpool(etcDir, spoolDir)) console.log(`Made ${spoolDir}.`);
  const changes = applyConfig(etcDir, names);
  for (const { file, lines, backup } of changes) {
    console.log(backup ? `Added to ${file}, with a backup in ${path.basename(backup)}:` : `Made ${file}:`);
    for (const line of lines) console.log(`  ${line}`);
  }
  if (changes.length === 0) console.log("Asterisk's own files need no change.");
  try {
    run('asterisk', '-C', path.join(etcDir, 'asterisk.conf'), '-rx', 'core reload');
    console.log('Asked Asterisk to reload. "callreel doctor" checks the result.');
  } catch (error) {
    console.log(`Asterisk was NOT reloaded, so start it or run "core reload" there: ${reasonOf(error)}`);
  }
}

function instructions(home: string, names: string[]): string {
  const lines = names.map((name) => {
    const parent = parentOf(name);
    const place = parent === 'features.conf' ? `${parent}, [applicationmap]` : parent;
    return `  ${place.padEnd(32)} #include "${path.join(home, name)}"`;
  });
  return ['Add one line at the end of each of these, and run "core reload":', ...lines].join('\n');
}
