import { chmodSync, chownSync, existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findAsterisk } from '../lab/asterisk-install.js';
import { fetchDebian } from '../lab/debian.js';
import { PACKAGES } from '../lab/packages.js';
import type { Installation } from '../pbx/installation.js';
import { CHECKOUT, run } from './runtime.js';

/** Numbers with no account, and no group in common. */
export const USERS = { asterisk: 64_101, callreel: 64_102, stranger: 64_103 };

/** With the strictest umask. A change of user clears the parent-death signal, so it is set again. */
export const as = (user: keyof typeof USERS) => [
  ...['setpriv', `--reuid=${USERS[user]}`, `--regid=${USERS[user]}`, '--clear-groups', '--pdeathsig=KILL'],
  ...['sh', '-c', 'umask 077 && exec "$@"', 'sh'],
];

/** From here on the lab runs this version as its own user, from a copy, since the cache is in a private home. */
export async function demoteAsterisk(version: number, copy: string): Promise<() => void> {
  const install = await findAsterisk(version);
  const original = { ...install };
  const { tree } = install;
  if (tree) await run(['sh', '-c', 'cp -alT "$0" "$1" || cp -afT "$0" "$1"', tree, copy], '/');
  const moved = (text: string) => (tree ? text.replaceAll(tree, copy) : text);
  for (const dir of ['modulesDir', 'dataDir', 'speechDir'] as const) install[dir] = moved(install[dir]);
  install.command = (args) => {
    const [file, ...rest] = [...as('asterisk'), ...original.command(args).flat().map(moved)];
    return [file, rest];
  };
  return () => void Object.assign(install, original);
}

/** Lays the folders out as on a real host. The spool is made by systemd-tmpfiles, from the file that we ship. */
export async function separateUsers({ pbx, app }: Installation, folder: string): Promise<void> {
  const spools = dirname(app.settings.SPOOL_DIR);
  rmdirSync(app.settings.SPOOL_DIR);
  await run(['chown', '-Rh', `${USERS.asterisk}:${USERS.asterisk}`, pbx.dir], '/');
  chmodSync(pbx.dir, 0o755);
  chmodSync(spools, 0o750);
  // What root writes there gets Asterisk's group.
  chmodSync(pbx.etcDir, 0o2750);
  mkdirSync(app.settings.DATA_DIR, 0o700);
  chownSync(app.settings.DATA_DIR, USERS.callreel, USERS.callreel);

  const rules = readFileSync(join(CHECKOUT, 'deploy/systemd/callreel.tmpfiles'), 'utf8')
    .replace(/(?<=[ :])(asterisk|callreel)\b/g, (name) => String(USERS[name]))
    .replaceAll('/var/spool/asterisk', spools);
  const file = join(folder, 'tmpfiles.conf');
  writeFileSync(file, rules);
  const systemd = await fetchDebian({ packages: PACKAGES.systemd });
  const program = ['usr/bin', 'bin']
    .map((dir) => `${dir}/systemd-tmpfiles`)
    .find((path) => existsSync(join(systemd.root, path)));
  await run(systemd.command(program, ['--create', file], [`${systemd.libraryDir}/systemd`]).flat(), '/');
  app.launcher = as('callreel');
}
