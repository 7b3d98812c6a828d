import { existsSync } from 'node:fs';
import { cp, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CHECKOUT, run, type Runtime } from './runtime.js';

/** Of the build that is there. */
export async function tarball(folder: string, { env }: Runtime): Promise<string> {
  const pack = ['npm', 'pack', '--silent', '--ignore-scripts', '--pack-destination', folder];
  const name = (await run(pack, CHECKOUT, env)).split('\n').at(-1);
  await run(['npm', 'run', 'postpack'], CHECKOUT, { ...env, npm_config_pack_destination: folder });
  return join(folder, name);
}

/** A repository of the working tree, so that what is not yet committed is tested too. It holds no build. */
export async function git(folder: string): Promise<string> {
  const repository = join(folder, 'repository');
  const listing = await run(['git', 'ls-files', '-z', '-co', '--exclude-standard'], CHECKOUT);
  const files = listing.split('\0').filter((file) => file && existsSync(join(CHECKOUT, file)));
  await Promise.all(files.map((file) => cp(join(CHECKOUT, file), join(repository, file))));
  const author = ['-c', 'user.name=lab', '-c', 'user.email=lab@example.com', '-c', 'commit.gpgsign=false'];
  for (const step of [['init'], ['add', '.'], ['commit', '-m', 'All']]) {
    await run(['git', ...author, ...step], repository);
  }
  return `git+${pathToFileURL(repository)}`;
}

const INSTALL = ['npm', 'install', '--prefer-offline', '--no-audit'];

/** Makes `project` a new project that depends on callreel. Resolves to the command. */
export async function installInto(project: string, spec: string, { env }: Runtime): Promise<string> {
  await mkdir(project);
  await writeFile(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  await run([...INSTALL, spec], project, env);
  return join(project, 'node_modules/.bin/callreel');
}

export async function installGlobally(
  prefix: string,
  spec: string,
  { env }: Runtime,
  ...flags: string[]
): Promise<string> {
  await run([...INSTALL, '--global', '--prefix', prefix, ...flags, spec], '/', env);
  return join(prefix, 'bin/callreel');
}
