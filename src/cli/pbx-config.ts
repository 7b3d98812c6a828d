import path from 'node:path';
import type { Command } from 'commander';
import { writePbxConfig } from '../asterisk/pbx-config.js';
import { SettingsError, loadPbxSettings } from '../settings/settings.js';
import { reasonOf } from '../lib/errors.js';
import { type Configured, configuredCommand, fail } from './command.js';

interface Options extends Configured {
  out: string;
  installedIn?: string;
}

/** The folder is named in the dialplan, where other characters have meanings. */
const PLAIN_PATH = /^[\w./+@ -]{1,200}$/;

export function pbxConfigCommand(): Command {
  return configuredCommand('pbx-config')
    .description('write the Asterisk include files and tones for the current settings')
    .requiredOption('--out <dir>', 'where to write them, usually /etc/asterisk')
    .option('--installed-in <dir>', 'where Asterisk will find them, if you copy them there from --out')
    .action(async ({ out, installedIn, config }: Options) => {
      const settings = loadPbxSettings(config);
      const home = path.resolve(installedIn ?? out);
      if (!PLAIN_PATH.test(home)) {
        const flag = installedIn === undefined ? '--out' : '--installed-in';
        throw new SettingsError(
          `${flag} must be a path of at most 200 letters, digits, spaces and _ . / + @ -`,
        );
      }
      try {
        console.log(instructions(out, home, await writePbxConfig(settings, out, home)));
      } catch (error) {
        fail(`callreel: cannot write to ${out}: ${reasonOf(error)}`);
      }
    });
}

function instructions(out: string, home: string, names: string[]): string {
  const lines = names.map((name) => {
    const parent = name.replace('_callreel', '');
    const place = parent === 'features.conf' ? `${parent}, [applicationmap]` : parent;
    return `  ${place.padEnd(32)} #include "${path.join(home, name)}"`;
  });
  return [
    `Wrote ${names.length} include files and the tones to ${out}. Asterisk must be able to read them.`,
    'Add one line at the end of each of these, and run "core reload":',
    ...lines,
  ].join('\n');
}
