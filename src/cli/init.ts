import { dirname, join, resolve } from 'node:path';
import { Command, Option } from 'commander';
import { ETC_DIR, USE_THE_MODULE, isFreePbx } from '../freepbx/site.js';
import { reasonWithoutPath } from '../lib/errors.js';
import { writeNewSettings } from '../settings/new-file.js';
import { proposeCountry } from './country-proposal.js';
import { fail, failingInOneLine } from './command.js';
import { AS_SERVICE, SETTINGS_FILE, installUnit, prepareSettings, serviceSettings } from './systemd.js';
import { proposeTrunks } from './trunk-proposal.js';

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
  const site = siteOf();
  const isNew = prepareSettings(site);
  installUnit(serviceSettings());
  const next = steps(site, isNew, SETTINGS_FILE, 'systemctl enable --now callreel', AS_SERVICE);
  console.log(`Next, as root:\n\n${next}`);
}

function initFile(file: string, dataDir = join(dirname(file), 'data')): void {
  const site = siteOf();
  try {
    if (!writeNewSettings(file, resolve(dataDir), site))
      return fail(`${file} exists, and its secrets may be in use: it is left as it is`);
  } catch (error) {
    return fail(`cannot write ${file}: ${reasonWithoutPath(error)}`);
  }
  const quoted = /^[\w./-]+$/.test(file) ? file : `'${file.replaceAll("'", "'\\''")}'`;
  const next = steps(site, true, quoted, `callreel serve --config ${quoted}`);
  console.log(`Wrote ${quoted}. Next, as Asterisk's user:\n\n${next}`);
}

/** FreePBX's module takes the trunks from FreePBX. */
const siteOf = () => ({
  ...(isFreePbx(ETC_DIR) ? { onFreePbx: true as const } : proposeTrunks()),
  ...proposeCountry(ETC_DIR),
});

function steps(site: ReturnType<typeof siteOf>, isNew: boolean, file: string, start: string, asUser = '') {
  const country = isNew ? `\n${site.countryAdvice}` : '';
  if ('onFreePbx' in site) return USE_THE_MODULE + country;
  const task = isNew && site.trunks.length > 0 ? 'Check the trunks, which are now in' : 'Name the trunks in';
  return `1. ${task} ${file}.
${(site.advice + country).replace(/^/gm, '   ')}
2. Set up Asterisk:
     callreel pbx-config --config ${file} --out ${ETC_DIR} --apply
3. Add callreel to every Dial and Queue. Without --apply, this only shows the edits:
     callreel dialplan ${ETC_DIR}/extensions.conf --apply
     asterisk -rx "dialplan reload"
4. Start the service:
     ${start}
5. Check everything, with a call inside the PBX:
     ${asUser}callreel doctor --config ${file} --test-call

The dashboard is at http://127.0.0.1:8090. Sign in with the CALLREEL_ADMIN_TOKEN in the file.`;
}
