import { dirname, join, resolve } from 'node:path';
import { Command, Option } from 'commander';
import { ETC_DIR, USE_THE_MODULE, isFreePbx } from '../freepbx/site.js';
import { reasonWithoutPath } from '../lib/errors.js';
import { writeNewSettings } from '../settings/new-file.js';
import { fail, failingInOneLine } from './command.js';
import { AS_SERVICE, SETTINGS_FILE, installUnit, prepareSettings, serviceSettings } from './systemd.js';

interface Options {
  config?: string;
  dataDir?: string;
  systemd?: true;
}

export function initCommand(): Command {
  const systemd = new Option(
    '--systemd',
    `as root: write ${SETTINGS_FILE}, and install the service and its user`,
  );
  return new Command('init')
    .description('write a settings file with fresh secrets, and print the remaining steps')
    .argument('[file]', 'the file to write (default: callreel.env); one that exists is never replaced')
    .option('--config <file>', 'the same, named as for the other commands')
    .option('--data-dir <dir>', 'where recordings, database and keys go (default: data, beside the file)')
    .addOption(systemd.conflicts(['config', 'dataDir']))
    .action(function (
      named: string | undefined,
      { config = named ?? 'callreel.env', dataDir, systemd }: Options,
    ) {
      if (systemd && named) this.error(`--systemd always writes ${SETTINGS_FILE}`);
      return systemd ? failingInOneLine(initService) : initFile(config, dataDir);
    });
}

function initService(): void {
  prepareSettings({ onFreePbx: isFreePbx(ETC_DIR) });
  installUnit(serviceSettings());
  console.log(`Next, as root:\n\n${steps(SETTINGS_FILE, 'systemctl enable --now callreel', AS_SERVICE)}`);
}

function initFile(file: string, dataDir = join(dirname(file), 'data')): void {
  try {
    if (!writeNewSettings(file, resolve(dataDir), { onFreePbx: isFreePbx(ETC_DIR) }))
      return fail(`${file} exists, and its secrets may be in use: it is left as it is`);
  } catch (error) {
    return fail(`cannot write ${file}: ${reasonWithoutPath(error)}`);
  }
  const quoted = /^[\w./-]+$/.test(file) ? file : `'${file.replaceAll("'", "'\\''")}'`;
  console.log(
    `Wrote ${quoted}. Next, as Asterisk's user:\n\n${steps(quoted, `callreel serve --config ${quoted}`)}`,
  );
}

const steps = (file: string, start: string, asUser = '') =>
  isFreePbx(ETC_DIR)
    ? USE_THE_MODULE
    : `1. Set up Asterisk:
     callreel pbx-config --config ${file} --out ${ETC_DIR} --apply
2. Start the service:
     ${start}
3. Check everything, with a call inside the PBX:
     ${asUser}callreel doctor --config ${file} --test-call
4. In your dialplan, before each Dial or Queue that is to be recorded:
     Gosub(callreel-inbound,s,1)    or    Gosub(callreel-outbound,s,1)
   and give that Dial or Queue the option b(callreel-leg^s^1).

The dashboard is at http://127.0.0.1:8090. Sign in with the CALLREEL_ADMIN_TOKEN in the file.`;
